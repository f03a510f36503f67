// The damage that the trials do to the files of a set.
import { flipped, rotten, slipped } from './support.js';

const range = (length) => [...Array(length).keys()];
const slip = (random) => random.pick([-1, 1]) * (1 + random.below(random.pick([2, 16])));

/** Each takes a file and gives a damaged one. `others` are files of this set and of a like one. */
export const DAMAGE = [
  (file, random) => flipped(file, random.below(file.length)),
  (file, random) => flipped(file, random.below(file.length), random.below(file.length)),
  (file, random) => file.subarray(0, random.below(file.length)),
  (file, random) => file.subarray(0, -1 - random.below(140)),
  (file, random) => file.subarray(1 + random.below(random.pick([140, file.length]))),
  (file, random) => Buffer.concat([file, random.bytes(1 + random.below(3000))]),
  (file, random) => Uint8Array.from(file).fill(0, 0, 1 + random.below(200)),
  (file, random) => Uint8Array.from(file).fill(0xff, -1 - random.below(200)),
  (file, random) => {
    const at = random.below(file.length);
    return Uint8Array.from(file).fill(0, at, at + 1 + random.below(2000));
  },
  (file, random) => {
    const at = random.below(file.length);
    return Buffer.concat([
      file.subarray(0, at),
      random.bytes(random.below(3)),
      file.subarray(at + random.below(3)),
    ]);
  },
  (file, random) => rotten(file, random.pick([1, 3, 10]) / (8 * file.length + 80), random),
  (file, random) =>
    slipped(file, ...range(2 + random.below(3)).map(() => [random.below(file.length), slip(random)])),
  (file, random) =>
    Buffer.concat([random.bytes(1 + random.below(600)), file, random.bytes(1 + random.below(600))]),
  // A misdirected write: a block with its checksums, from another stripe, shard or set.
  (file, random, { stripes }, others) => {
    const [from, to] = [random.pick(stripes), random.pick(stripes)];
    const block = random.pick(others).subarray(from.start, from.end);
    const copy = Uint8Array.from(file);
    if (to.start < copy.length)
      copy.set(block.subarray(0, Math.min(to.end, copy.length) - to.start), to.start);
    return copy;
  },
];

export function damagedCopies({ files, shape, others, codec }, random) {
  // From hardly any damage to some in every file.
  const percent = random.pick([5, 20, 50, 100]);
  const dropped = random.sample([...files.keys()], random.below(random.pick([1, codec.n - codec.k + 2])));
  const copies = [];
  for (const [index, file] of files.entries()) {
    for (let count = dropped.includes(index) ? 0 : 1 + Number(random.below(10) === 0); count > 0; count--) {
      const copy = { index, bytes: file, unreadable: [0, 0] };
      for (let blows = random.below(100) < percent ? random.pick([1, 1, 1, 2]) : 0; blows > 0; blows--) {
        if (copy.bytes.length === 0) break;
        const at = random.below(copy.bytes.length);
        if (random.below(12) === 0) copy.unreadable = [at, at + 1 + random.below(600)];
        else copy.bytes = random.pick(DAMAGE)(copy.bytes, random, shape, others);
      }
      copies.push(copy);
    }
  }
  return random.sample(copies, copies.length);
}

/** Wrong bytes in the blocks of any shards, but at no position more than the code's distance allows. */
export function correctableCopies({ files, shape, codec }, random) {
  const dropped = random.sample(range(codec.n), random.below(Math.max(1, codec.tolerance - 1)));
  const copies = files.flatMap((file, index) =>
    dropped.includes(index) ? [] : { index, bytes: file.slice(), unreadable: [0, 0] },
  );
  // Codes other than Reed–Solomon are sure to find only two.
  const reach = Math.min(2, Math.floor((codec.tolerance - dropped.length) / 2));
  for (const { start, q } of random.sample(shape.stripes, Math.min(2, shape.stripes.length))) {
    // In rs16, one symbol has bytes at two positions.
    const positions = codec.spec.code === 'rs16' ? [0] : new Set(range(8).map(() => random.below(q)));
    for (const position of positions) {
      for (const { bytes } of random.sample(copies, reach))
        bytes[start + random.below(shape.alpha) * q + position] ^= 1 + random.below(255);
    }
  }
  return copies;
}

/** Slips in every file, and with them a wrong end, but in each stripe no more than may be lost. */
export function slippedCopies({ files, shape, codec }, random) {
  const slips = files.map(() => []);
  for (const { start, sums } of shape.stripes.filter((_, s) => s % 4 === 0)) {
    for (const index of sums - start > 16 ? random.sample(range(codec.n), codec.tolerance) : [])
      slips[index].push([start + random.below(sums - start - 16), slip(random)]);
  }
  return files.map((file, index) => {
    const bytes = Buffer.concat([slipped(file, ...slips[index]), new Uint8Array(random.pick([0, 100]))]);
    return { index, bytes, unreadable: [0, 0] };
  });
}
