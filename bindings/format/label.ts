// Labels: the header and trailer of a shard file, and the header of a payload. docs/format.md gives the bytes.

import {
  fromAscii,
  fromHex,
  holdsAt,
  readUint32,
  readUint64,
  slice,
  smallBytes,
  textOf,
  toHex,
  writeUint32,
  writeUint64,
} from '../bytes.js';
import type { Engine } from '../engine/engine.js';
import { ShardError } from '../errors.js';
import type { Encryption } from './envelope.js';

export const SET_ID_BYTES = 16;
export const MAX_LABEL_BYTES = 128 * 1024;
export const MIN_PIECE_BYTES = 64;
export const MAX_PIECE_BYTES = 2 ** 20;
const MAX_DATA_BYTES = 2 ** 50;

export const FIRST_BYTE = 0x89;
/** Like PNG's signature, the magic is changed by any transfer that drops the top bit or converts line ends. */
const MAGIC = /* @__PURE__ */ Uint8Array.of(FIRST_BYTE, 0x53, 0x4d, 0x4e, 0x44, 0x0d, 0x0a, 0x1a);
const KINDS = ['header', 'trailer', 'payload'] as const;
/** The first bytes of a label, which every format version keeps: magic, version, kind and size. */
export const LABEL_FRONT = 16;
/** The last bytes of a label, which every format version keeps: size and checksum. */
export const LABEL_BACK = 12;
// The offsets of a label's fields.
const VERSION = 8;
const KIND = 10;
const SIZE = 12;
const SET = 16;
const INDEX = 32;
const PIECE_SIZE = 36;
const BYTE_LENGTH = 40;
const TEXT = 48;
const HASH_BYTES = 8;
/** What the text of every label of an encrypted set ends in. Such labels, and only those, have version 2. */
const TEXT_ENDINGS: Record<Encryption, string> = { shards: ' aes256-gcm-hkdf', key: ' aes256-gcm-hkdf+key' };

export interface Label {
  readonly kind: (typeof KINDS)[number];
  readonly set: string;
  readonly index: number;
  readonly pieceSize: number;
  /** The length of the data. It is 0 in a header, which is written before the length is known. */
  readonly byteLength: number;
  /** The code's spec in a shard file; the plan's fingerprint in a payload. See `labelText`. */
  readonly text: string;
}

/** Plain sets stay at version 1, which every release reads. Earlier releases refuse version 2 by its number. */
export function formatVersion(encryption: Encryption | undefined): number {
  return encryption ? 2 : 1;
}

/** A label's text: its subject, which is a spec or a fingerprint, and then how the set is encrypted, if it is. */
export function labelText(subject: string, encryption: Encryption | undefined): string {
  return encryption ? subject + TEXT_ENDINGS[encryption] : subject;
}

/** The inverse of `labelText`. */
export function splitLabelText(text: string): { subject: string; encryption: Encryption | undefined } {
  const encryption = (['shards', 'key'] as const).find((name) => text.endsWith(TEXT_ENDINGS[name]));
  return { subject: encryption ? text.slice(0, -TEXT_ENDINGS[encryption].length) : text, encryption };
}

export function labelSize(text: string): number {
  return TEXT + text.length + LABEL_BACK;
}

const NO_SEED = { key: 0n, offset: 0, step: 0 };
const hashed = /* @__PURE__ */ new Uint8Array(HASH_BYTES);

/** The checksum that a label should end in. The next call overwrites the result. */
function hashOfLabel(bytes: Uint8Array, engine: Engine): Uint8Array {
  const covered = bytes.length - HASH_BYTES;
  engine.hashUnits(slice(bytes, 0, covered), covered, NO_SEED, hashed);
  return hashed;
}

/** Writes the labels of one set, which differ in few bytes. */
export class LabelWriter {
  private readonly engine: Engine;
  private readonly common: Uint8Array;

  constructor({ set, pieceSize, text }: Pick<Label, 'set' | 'pieceSize' | 'text'>, engine: Engine) {
    const size = labelSize(text);
    const common = new Uint8Array(size);
    common.set(MAGIC);
    common[VERSION] = formatVersion(splitLabelText(text).encryption);
    writeUint32(common, SIZE, size);
    common.set(fromHex(set), SET);
    writeUint32(common, PIECE_SIZE, pieceSize);
    common.set(fromAscii(text), TEXT);
    writeUint32(common, size - LABEL_BACK, size);
    this.common = common;
    this.engine = engine;
  }

  write(kind: Label['kind'], index: number, byteLength: number): Uint8Array {
    const bytes = smallBytes(this.common.length);
    bytes.set(this.common);
    bytes[KIND] = KINDS.indexOf(kind);
    writeUint32(bytes, INDEX, index);
    writeUint64(bytes, BYTE_LENGTH, byteLength);
    bytes.set(hashOfLabel(bytes, this.engine), bytes.length - HASH_BYTES);
    return bytes;
  }
}

/** Memoizes the last conversion of a field, because all labels of a set have the same id and text. */
function memoizeLast<T>(
  convert: (field: Uint8Array) => T,
): (bytes: Uint8Array, start: number, end: number) => T {
  let last: { field: Uint8Array; value: T } | undefined;
  return (bytes, start, end) => {
    if (last?.field.length !== end - start || !holdsAt(bytes, start, last.field)) {
      const field = new Uint8Array(slice(bytes, start, end));
      last = { field, value: convert(field) };
    }
    return last.value;
  };
}

const readSet = /* @__PURE__ */ memoizeLast(toHex);
const readText = /* @__PURE__ */ memoizeLast((field) =>
  field.every((byte) => byte >= 0x20 && byte < 0x7f) ? textOf(field) : undefined,
);

function statedSize(bytes: Uint8Array, at: number): number | undefined {
  const size = readUint32(bytes, at);
  return size >= LABEL_FRONT + LABEL_BACK && size <= MAX_LABEL_BYTES ? size : undefined;
}

/** The shard index in a label, read without checking the label. */
export function statedIndex(label: Uint8Array): number {
  return readUint32(label, INDEX);
}

/** The size field of a label that starts at `at`, if the magic is there. The checksum is not checked. */
export function sizeFromFront(bytes: Uint8Array, at = 0): number | undefined {
  if (bytes[at] !== MAGIC[0] || bytes.length < at + LABEL_FRONT) return undefined;
  return holdsAt(bytes, at, MAGIC) ? statedSize(bytes, at + SIZE) : undefined;
}

/** The size field of a label that ends where `bytes` end, if it is in range. The checksum is not checked. */
export function sizeFromBack(bytes: Uint8Array): number | undefined {
  return bytes.length < LABEL_BACK ? undefined : statedSize(bytes, bytes.length - LABEL_BACK);
}

/**
 * Parses `bytes` as exactly one label. Returns `undefined` if they are damaged or break the format's limits.
 * An intact label of an unknown version throws `UNSUPPORTED_FORMAT`, with `name` in the message.
 */
export function parseLabel(bytes: Uint8Array, name: string, engine: Engine): Label | undefined {
  const size = bytes.length;
  if (sizeFromFront(bytes) !== size || sizeFromBack(bytes) !== size) return undefined;
  if (!holdsAt(bytes, size - HASH_BYTES, hashOfLabel(bytes, engine))) return undefined;
  const version = bytes[VERSION] | (bytes[VERSION + 1] << 8);
  const text = size < labelSize('') ? undefined : readText(bytes, TEXT, size - LABEL_BACK);
  const knownVersion = formatVersion(splitLabelText(text ?? '').encryption);
  if (version !== 1 && version !== knownVersion) {
    const problem =
      version === 2 ? 'an encryption that this shardmend lacks' : 'this shardmend reads versions 1 and 2';
    const message = `${name} has format version ${version}, and ${problem}; upgrade it`;
    throw new ShardError('UNSUPPORTED_FORMAT', message, { name, version });
  }
  if (text === undefined || version !== knownVersion) return undefined;
  const kind = KINDS[bytes[KIND] | (bytes[KIND + 1] << 8)];
  const pieceSize = readUint32(bytes, PIECE_SIZE);
  const byteLength = readUint64(bytes, BYTE_LENGTH);
  const valid =
    kind !== undefined &&
    pieceSize >= MIN_PIECE_BYTES &&
    pieceSize <= MAX_PIECE_BYTES &&
    byteLength <= (kind === 'header' ? 0 : MAX_DATA_BYTES);
  if (!valid) return undefined;
  const set = readSet(bytes, SET, SET + SET_ID_BYTES);
  return { kind, set, index: readUint32(bytes, INDEX), pieceSize, byteLength, text };
}
