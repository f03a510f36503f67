// A reader written from docs/format.md. It shares no code with the library, and its XXH64 is another's.
import { createDecipheriv, createHash, hkdfSync } from 'node:crypto';
import xxhash from 'xxhash-wasm';
import { applyRows, echelon, inverse } from '../support/naive-field.js';

const { h64Raw } = await xxhash();
const MAGIC = '89534d4e440d0a1a';

export const hash = (bytes, seed) => h64Raw(bytes, BigInt.asUintN(64, seed));

export function u64(value) {
  const bytes = Buffer.alloc(8);
  bytes.writeBigUInt64LE(BigInt(value));
  return bytes;
}

const asBuffer = (bytes) => Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);

function insist(condition, what) {
  if (!condition) throw new Error(`second reader: bad ${what}`);
}

export function readLabel(bytes, fromEnd = false) {
  const file = asBuffer(bytes);
  const size = file.readUInt32LE(fromEnd ? file.length - 12 : 12);
  const label = fromEnd ? file.subarray(-size) : file.subarray(0, size);
  insist(label.toString('hex', 0, 8) === MAGIC, 'magic');
  insist(label.readUInt32LE(12) === size && label.readUInt32LE(size - 12) === size, 'label size');
  insist(label.readBigUInt64LE(size - 8) === hash(label.subarray(0, -8), 0n), 'label checksum');
  return {
    size,
    version: label.readUInt16LE(8),
    kind: label.readUInt16LE(10),
    set: label.subarray(16, 32),
    index: label.readUInt32LE(32),
    p: label.readUInt32LE(36),
    length: Number(label.readBigUInt64LE(40)),
    text: label.toString('latin1', 48, size - 12),
  };
}

function dimensions({ code, n, k, d, privacy }) {
  if (code === 'mbr') return { alpha: d, B: k * d - (k * (k - 1)) / 2 };
  if (code === 'ramp') return { alpha: d, B: ((k - privacy) * (2 * d - privacy - k + 1)) / 2 };
  const q = d - k + 1;
  const alpha = code === 'msr' ? q : code === 'clay' ? q ** Math.ceil(n / q) : 1;
  return { alpha, B: k * alpha };
}

/** A label's text without the name of its encryption, and that name. */
function splitText(text) {
  const [subject, encryption] = text.split(' ');
  return { subject, encryption };
}

const versionOf = (text) => (splitText(text).encryption ? 2 : 1);

/** Where the stripes of a set lie, from a trailer. */
export function geometry({ size, set, p, length, text }) {
  const spec = JSON.parse(splitText(text).subject);
  const { alpha, B } = dimensions(spec);
  const multiple = spec.code !== 'rs16' ? 1 : spec.variant === 'leopard' ? 64 : 2;
  const setKey = hash(Buffer.concat([set, Buffer.from(text)]), BigInt(p));
  const D = B * p - 8;
  const full = Math.floor(length / D);
  const stripes = Array.from({ length: full + 1 }, (_, s) => {
    const m = s < full ? D : length % D;
    const q = multiple * Math.ceil((m + 8) / B / multiple);
    const units = q < 64 ? 1 : alpha;
    const start = size + s * alpha * (p + 8) + (s < full ? 0 : 16);
    const sums = start + alpha * q;
    const key = hash(Buffer.concat([u64(s), u64(m)]), setKey);
    return {
      m,
      q,
      units,
      unitSize: (alpha * q) / units,
      start,
      sums,
      end: sums + 8 * units,
      key,
      dataEnd: s * D + m,
    };
  });
  return { spec, multiple, alpha, B, setKey, stripes, mark: stripes[full].start - 16, labelSize: size };
}

export function unitChecksum(file, index, { start, unitSize, key }, unit) {
  const bytes = file.subarray(start + unit * unitSize, start + (unit + 1) * unitSize);
  return hash(bytes, key + (BigInt(index) << 32n) + BigInt(unit));
}

/** Checks every byte of an intact shard file, and returns its blocks. */
export function readShard(bytes) {
  const file = asBuffer(bytes);
  const trailer = readLabel(file, true);
  const { index, length } = trailer;
  insist(trailer.version === versionOf(trailer.text) && trailer.kind === 1, 'trailer');
  insist(JSON.stringify(readLabel(file)) === JSON.stringify({ ...trailer, kind: 0, length: 0 }), 'header');
  const shape = geometry(trailer);
  const mark = Buffer.concat([u64(length), u64(hash(u64(length), shape.setKey + BigInt(index)))]);
  insist(mark.equals(file.subarray(shape.mark, shape.mark + 16)), 'end mark');
  insist(shape.stripes.at(-1).end + trailer.size === file.length, 'file size');
  const blocks = shape.stripes.map((stripe) => {
    for (let unit = 0; unit < stripe.units; unit++) {
      insist(
        file.readBigUInt64LE(stripe.sums + 8 * unit) === unitChecksum(file, index, stripe, unit),
        'checksum',
      );
    }
    return file.subarray(stripe.start, stripe.sums);
  });
  return { ...shape, index, blocks };
}

/** The data, or in version 2 the stored bytes. `decodeStripe(spec, blocks by index, message size)` stands for the code. */
export function readData(files, decodeStripe) {
  const shards = files.map(readShard);
  const [{ stripes, spec, B, setKey }] = shards;
  let digest = setKey;
  const parts = stripes.map(({ m, q, key, dataEnd }, s) => {
    const blocks = new Map(shards.map((shard) => [shard.index, shard.blocks[s]]));
    const message = asBuffer(decodeStripe(spec, blocks, B * q));
    digest = hash(Buffer.concat([u64(hash(message.subarray(0, -8), key)), u64(dataEnd)]), digest);
    insist(message.readBigUInt64LE(B * q - 8) === digest, 'digest');
    insist(!message.subarray(m, -8).some(Boolean), 'padding');
    return message.subarray(0, m);
  });
  return Buffer.concat(parts);
}

/** A `decodeStripe` for Reed–Solomon with the Cauchy matrix, from exactly k blocks. */
export function decodeCauchy({ k }, blocks) {
  const columns = Array.from({ length: k }, (_, column) => column);
  const rows = [...blocks.keys()].map((r, at) => [
    ...columns.map((c) => (r < k ? Number(r === c) : inverse(r ^ c))),
    ...columns.map((c) => Number(c === at)),
  ]);
  const solution = echelon(rows).map((row) => row.slice(k));
  return Buffer.concat(applyRows(solution, [...blocks.values()]));
}

/** Checks every byte of a payload file, and returns its records without their checksums. */
export function readPayload(bytes, plan) {
  const file = asBuffer(bytes);
  const label = readLabel(file);
  const { subject } = splitText(label.text);
  insist(label.kind === 2 && label.version === versionOf(label.text), 'kind or version');
  insist(subject === plan.fingerprint && label.set.toString('hex') === plan.set, 'label');
  const shardText = JSON.stringify(plan.spec) + label.text.slice(subject.length);
  const { alpha, stripes } = geometry({ ...label, text: shardText });
  const r = plan.method.startsWith('trace') ? 8 : alpha;
  const { sends } = plan.helpers.find((helper) => helper.index === label.index);
  let at = label.size;
  const records = stripes.map(({ q, key }) => {
    const record = file.subarray(at, at + Math.round(sends * r) * Math.ceil((alpha * q) / r));
    const seed = BigInt.asUintN(64, key + (BigInt(label.index + 1) << 32n) - 1n) ^ BigInt(`0x${subject}`);
    insist(file.readBigUInt64LE(at + record.length) === hash(record, seed), 'record checksum');
    at += record.length + 8;
    return record;
  });
  insist(at === file.length, 'payload size');
  return records;
}

/** Tink's AES-GCM-HKDF streaming AEAD. The defaults are the parameters of version 2. */
export function decryptStream(ciphertext, keyValue, associatedData, parameters = {}) {
  const { digest = 'sha256', keySize = 32, segmentSize = 65536 } = parameters;
  const headerSize = 1 + keySize + 7;
  insist(ciphertext[0] === headerSize, 'header length');
  const salt = ciphertext.subarray(1, 1 + keySize);
  const aesKey = Buffer.from(hkdfSync(digest, keyValue, salt, associatedData, keySize));
  const count = Math.ceil(ciphertext.length / segmentSize);
  const parts = Array.from({ length: count }, (_, i) => {
    const segment = ciphertext.subarray(Math.max(headerSize, i * segmentSize), (i + 1) * segmentSize);
    const nonce = Buffer.concat([ciphertext.subarray(1 + keySize, headerSize), Buffer.alloc(5)]);
    nonce.writeUInt32BE(i, 7);
    nonce[11] = i === count - 1 ? 1 : 0;
    const decipher = createDecipheriv(`aes-${8 * keySize}-gcm`, aesKey, nonce);
    decipher.setAuthTag(segment.subarray(-16));
    return Buffer.concat([decipher.update(segment.subarray(0, -16)), decipher.final()]);
  });
  return Buffer.concat(parts);
}

/** Takes the stored bytes of version 2 apart. `parts` are those of the key block, one for each piece. */
export function unpack(stored, trailer) {
  const { B, multiple } = geometry(trailer);
  const { p } = trailer;
  const r = multiple === 64 ? 128 : 72;
  insist(p >= r && stored.length >= B * p - 8, 'first stripe');
  const parts = [];
  const ciphertext = [];
  for (let i = 0; i < B; i++) {
    const partEnd = i * p + (i === B - 1 ? r - 8 : r);
    parts.push(stored.subarray(i * p, partEnd));
    ciphertext.push(stored.subarray(partEnd, partEnd + p - r));
  }
  return { parts, ciphertext: Buffer.concat([...ciphertext, stored.subarray(B * p - 8)]) };
}

/** The user's data of an encrypted set. */
export function readEncrypted(files, decodeStripe, userKey) {
  const trailer = readLabel(files[0], true);
  const { set, p, text } = trailer;
  insist(splitText(text).encryption === (userKey ? 'aes256-gcm-hkdf+key' : 'aes256-gcm-hkdf'), 'encryption');
  const { parts, ciphertext } = unpack(readData(files, decodeStripe), trailer);
  const fields = [Buffer.from('shardmend set 2'), set, u64(p).subarray(0, 4), Buffer.from(text)];
  const associatedData = createHash('sha256').update(Buffer.concat(fields)).digest();
  return decryptStream(ciphertext, Buffer.concat([userKey ?? Buffer.alloc(0), ...parts]), associatedData);
}
