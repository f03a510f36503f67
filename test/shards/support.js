// Shared by the tests and by the scripts, so it imports neither vitest nor the library.
import { geometry, hash, readLabel, u64, unitChecksum } from '../format/second-reader.js';
import { seeded } from '../support/random.js';

export const RS = { code: 'rs', n: 14, k: 10 };

/** Small shapes of every code. */
export const CODES = [
  { code: 'rs', n: 6, k: 4 },
  { code: 'rs', n: 3, k: 1, matrix: 'cauchy' },
  { code: 'rs', n: 14, k: 10, matrix: 'zfec' },
  { code: 'rs', n: 7, k: 4, matrix: 'fast' },
  {
    code: 'rs',
    n: 5,
    k: 3,
    matrix: [
      [1, 1, 0],
      [0, 1, 1],
    ],
  },
  { code: 'rs16', n: 7, k: 4 },
  { code: 'rs16', n: 5, k: 2, variant: 'leopard' },
  { code: 'lrc' },
  { code: 'lrc', k: 5, parities: 2, groups: [1, 4] },
  { code: 'lrc', k: 6, parities: 2, groups: 2, construction: 'azure' },
  { code: 'lrc', k: 8, parities: 4, groups: 3, construction: 'tamo-barg' },
  { code: 'msr', n: 6, k: 3, d: 5 },
  { code: 'mbr', n: 6, k: 3, d: 4 },
  { code: 'clay', n: 6, k: 4, d: 5 },
  { code: 'clay', n: 7, k: 3, d: 5 },
  { code: 'ramp', n: 5, k: 3 },
  { code: 'ramp', n: 7, k: 4, d: 6, privacy: 2 },
  { code: 'ag', n: 40, k: 12 },
];

export const same = (a, b) => Buffer.compare(a, b) === 0;

export const shapeOf = (file) => geometry(readLabel(file, true));

/** A sink that records what it is given, and how it ended. */
export function memorySink() {
  const chunks = [];
  const ends = [];
  return {
    chunks,
    ends,
    write: (chunk) => void chunks.push(chunk),
    close: () => void ends.push('closed'),
    abort: () => void ends.push('aborted'),
    bytes: () => Buffer.concat(chunks),
  };
}

/** An `openSink` that keeps its sinks by index. */
export function memorySinks() {
  const sinks = new Map();
  return { sinks, open: (index) => sinks.set(index, memorySink()).get(index) };
}

/** A source that counts the bytes it gives, and fails where it is `unreadable`. */
export function sourceOf(bytes, { name, unreadable: [from, to] = [0, 0], most = Infinity } = {}) {
  return {
    name,
    size: bytes.length,
    given: 0,
    read(offset, length) {
      if (offset < 0 || offset + length > bytes.length) throw new Error('read outside the source');
      if (offset < to && offset + length > from) throw new Error('EIO');
      this.given += Math.min(length, most);
      return bytes.subarray(offset, offset + Math.min(length, most));
    },
  };
}

export function* chunked(bytes, sizes) {
  for (let at = 0, turn = 0; at < bytes.length; turn++) {
    const size = sizes[turn % sizes.length];
    yield bytes.subarray(at, at + size);
    at += size;
  }
}

export function flipped(bytes, ...offsets) {
  const copy = Uint8Array.from(bytes);
  for (const offset of offsets) copy[offset] ^= 1 << (offset % 8);
  return copy;
}

/** A label with a valid checksum, whatever its values. */
export function forgeLabel({ version, kind, set, index, p, length, text }) {
  const size = 60 + text.length;
  const label = Buffer.alloc(size);
  label.write('89534d4e440d0a1a', 'hex');
  label.writeUInt16LE(version, 8);
  label.writeUInt16LE(kind, 10);
  label.writeUInt32LE(size, 12);
  label.set(set, 16);
  label.writeUInt32LE(index, 32);
  label.writeUInt32LE(p, 36);
  label.writeBigUInt64LE(BigInt(length), 40);
  label.write(text, 48, 'latin1');
  label.writeUInt32LE(size, size - 12);
  label.writeBigUInt64LE(hash(label.subarray(0, -8), 0n), size - 8);
  return label;
}

/** A shard file or a payload with fields of its first label changed, and of its last. */
export function relabelled(file, front, back) {
  const first = readLabel(file);
  return Buffer.concat([
    forgeLabel({ ...first, ...front }),
    file.subarray(first.size, back ? -first.size : undefined),
    back ? forgeLabel({ ...readLabel(file, true), ...back }) : Buffer.alloc(0),
  ]);
}

/** A shard file with a wrong byte in one stripe, under a right checksum. */
export function falsified(file, stripeNumber, offset) {
  const stripe = shapeOf(file).stripes[stripeNumber];
  const at = offset ?? stripe.start;
  const unit = Math.floor((at - stripe.start) / stripe.unitSize);
  const copy = flipped(file, at);
  copy.set(u64(unitChecksum(copy, readLabel(file).index, stripe, unit)), stripe.sums + 8 * unit);
  return copy;
}

/** The files with the blocks of some shards full of rubbish in one stripe. */
export function ruined(files, stripe, shards) {
  const { start, sums } = shapeOf(files[0]).stripes[stripe];
  const random = seeded(start);
  return files.map((file, index) => {
    const copy = file.slice();
    if (shards.includes(index)) copy.set(random.bytes(sums - start), start);
    return copy;
  });
}

export async function payloadsFor(library, plan, files, options) {
  const payloads = [];
  for (const { index } of plan.helpers) {
    const sink = memorySink();
    await library.assistStream(plan, files[index], sink, options);
    payloads.push(sink.bytes());
  }
  return payloads;
}

/** A copy in which each bit is flipped with this probability. */
export function withBitRot(bytes, rate, random) {
  const copy = Uint8Array.from(bytes);
  const distance = () => Math.floor(Math.log((random.below(2 ** 30) + 1) / 2 ** 30) / Math.log(1 - rate));
  for (let bit = distance(); bit < 8 * copy.length; bit += 1 + distance())
    copy[Math.floor(bit / 8)] ^= 1 << (bit % 8);
  return copy;
}

/** A copy with shifts, each `[offset, change]`: so many bytes are inserted there, or lost if it is negative. */
export function shifted(bytes, ...shifts) {
  const insertion = (length) => Buffer.alloc(Math.max(0, length), 0x55);
  return shifts
    .toSorted(([a], [b]) => b - a)
    .reduce(
      (file, [at, change]) =>
        Buffer.concat([file.subarray(0, at), insertion(change), file.subarray(at + Math.max(0, -change))]),
      bytes,
    );
}

/** The data as a partial decoding must give it. */
export function withZeros(data, gaps) {
  const copy = Uint8Array.from(data);
  for (const { offset, length } of gaps) copy.fill(0, offset, offset + length);
  return copy;
}
