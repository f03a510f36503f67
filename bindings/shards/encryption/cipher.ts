// The cryptography of an encrypted set: Tink's AES-GCM-HKDF streaming AEAD, on the platform's primitives.
import { concat, fillRandom, fromAscii, fromHex, gather, slice, viewOf, writeUint32 } from '../../bytes.js';
import { ShardError } from '../../errors.js';
import { HEADER_BYTES, MAX_SEGMENTS, SEGMENT_BYTES } from '../../format/envelope.js';
import type { Layout } from '../../format/layout.js';

/** The offsets of the header's fields. Its first byte is its length. */
const SALT = 1;
const NONCE_PREFIX = 33;
const NONCE_BYTES = 12;
const DOMAIN = 'shardmend set 2';

type Bytes = Uint8Array<ArrayBuffer>;

/** The platform's WebCrypto. Throws `CRYPTO_UNAVAILABLE` if it has none. */
export function subtleCrypto(): typeof crypto.subtle {
  const subtle = globalThis.crypto?.subtle;
  if (typeof subtle?.importKey === 'function') return subtle;
  throw new ShardError(
    'CRYPTO_UNAVAILABLE',
    'encrypted sets need WebCrypto, and there is no crypto.subtle here; a browser offers it only to pages from HTTPS or localhost',
  );
}

export function newHeader(): Uint8Array {
  const header = fillRandom(new Uint8Array(HEADER_BYTES));
  header[0] = HEADER_BYTES;
  return header;
}

/** Binds a ciphertext to what its labels say. It is hashed, because Node limits HKDF's `info` to 1,024 bytes. */
function associatedData({ set, pieceSize, text }: Layout): Promise<ArrayBuffer> {
  const size = new Uint8Array(4);
  writeUint32(size, 0, pieceSize);
  return subtleCrypto().digest(
    'SHA-256',
    concat([fromAscii(DOMAIN), fromHex(set), size, fromAscii(text)]) as Bytes,
  );
}

/** Encrypts and decrypts the segments of one set. Its AES key stays inside WebCrypto, and cannot be exported. */
export class SegmentCipher {
  private readonly key: CryptoKey;
  private readonly noncePrefix: Uint8Array;
  /** Joins the parts of a segment. WebCrypto copies its input before it returns, so one buffer serves all calls. */
  private readonly joined = new Uint8Array(SEGMENT_BYTES);

  private constructor(key: CryptoKey, noncePrefix: Uint8Array) {
    this.key = key;
    this.noncePrefix = noncePrefix;
  }

  /** Derives a set's AES key from its key block, its header and the user's key. `undefined` for an invalid header. */
  static async derive(
    layout: Layout,
    keyBlock: Uint8Array,
    header: Uint8Array,
    userKey: Uint8Array | undefined,
  ): Promise<SegmentCipher | undefined> {
    if (header[0] !== HEADER_BYTES) return undefined;
    const subtle = subtleCrypto();
    const [salt, noncePrefix] = [header.slice(SALT, NONCE_PREFIX), header.slice(NONCE_PREFIX)];
    const secret = concat(userKey ? [userKey, keyBlock] : [keyBlock]) as Bytes;
    const base = await subtle
      .importKey('raw', secret, 'HKDF', false, ['deriveKey'])
      .finally(() => secret.fill(0));
    const hkdf = { name: 'HKDF', hash: 'SHA-256', salt, info: await associatedData(layout) };
    const key = await subtle.deriveKey(hkdf, base, { name: 'AES-GCM', length: 256 }, false, [
      'encrypt',
      'decrypt',
    ]);
    return new SegmentCipher(key, noncePrefix);
  }

  /** A segment's ciphertext and tag. `data` is read before the call returns. */
  async encrypt(segment: number, last: boolean, data: Uint8Array): Promise<Uint8Array> {
    return new Uint8Array(
      await subtleCrypto().encrypt(this.algorithm(segment, last), this.key, data as Bytes),
    );
  }

  /** A segment's data, or `undefined` if it is not authentic. `parts` are read before the call returns. */
  async decrypt(
    segment: number,
    last: boolean,
    parts: readonly Uint8Array[],
  ): Promise<Uint8Array | undefined> {
    const sealed = slice(this.joined, 0, gather(parts, this.joined, 0)) as Bytes;
    try {
      return new Uint8Array(await subtleCrypto().decrypt(this.algorithm(segment, last), this.key, sealed));
    } catch (error) {
      if ((error as Error).name === 'OperationError') return undefined;
      throw error;
    }
  }

  /** A nonce is the header's prefix, the segment's number in big-endian order, and a flag for the last segment. */
  private algorithm(segment: number, last: boolean): { name: string; iv: Bytes } {
    if (segment >= MAX_SEGMENTS)
      throw new RangeError('an encrypted set holds at most 2³² segments (255 TiB)');
    const iv = new Uint8Array(NONCE_BYTES);
    iv.set(this.noncePrefix);
    viewOf(iv).setUint32(this.noncePrefix.length, segment);
    iv[NONCE_BYTES - 1] = Number(last);
    return { name: 'AES-GCM', iv };
  }
}
