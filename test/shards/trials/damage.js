// The damage that the trials do to the files of a set.
import { falsified, flipped, shifted, withBitRot } from '../support.js';

const range = (length) => [...Array(length).keys()];
const shift = (random) => random.pick([-1, 1]) * (1 + random.below(random.pick([2, 16])));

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
  (file, random) => withBitRot(file, random.pick([1, 3, 10]) / (8 * file.length + 80), random),
  (file, random) =>
    shifted(file, ...range(2 + random.below(3)).map(() => [random.below(file.length), shift(random)])),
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
      for (let faults = random.below(100) < percent ? random.pick([1, 1, 1, 2]) : 0; faults > 0; faults--) {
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

/** Offset shifts in every file, and with them a wrong end, but in each stripe no more than may be lost. */
export function shiftedCopies({ files, shape, codec }, random) {
  const shifts = files.map(() => []);
  for (const { start, sums } of shape.stripes.filter((_, s) => s % 4 === 0)) {
    for (const index of sums - start > 16 ? random.sample(range(codec.n), codec.tolerance) : [])
      shifts[index].push([start + random.below(sums - start - 16), shift(random)]);
  }
  return files.map((file, index) => {
    const bytes = Buffer.concat([shifted(file, ...shifts[index]), new Uint8Array(random.pick([0, 100]))]);
    return { index, bytes, unreadable: [0, 0] };
  });
}

/** One stripe with more damaged shards than redundant ones, and perhaps silent corruption: every step of recovery counts. */
export function marginalCopies({ files, shape, codec }, random) {
  const redundant = Math.min(codec.tolerance, 1 + random.below(4));
  const kept = random.sample(range(codec.n), codec.n - codec.tolerance + redundant);
  const hit = random.sample(kept, Math.min(kept.length, redundant + 1 + random.below(3)));
  const number = random.below(shape.stripes.length);
  const { start, sums, end } = shape.stripes[number];
  const inStripe = () => start + random.below(end - start);
  const anywhere = (file) => random.below(file.length);
  const faults = [
    (file) => flipped(file, inStripe()),
    (file) => flipped(file, inStripe(), inStripe(), anywhere(file)),
    (file) => shifted(file, [inStripe(), shift(random)]),
    (file) => shifted(file, [inStripe(), shift(random)], [anywhere(file), shift(random)]),
    (file) =>
      shifted(flipped(file, inStripe()), [anywhere(file), shift(random)], [anywhere(file), shift(random)]),
    (file) => Uint8Array.from(file).fill(0, ...[inStripe(), inStripe()].sort((a, b) => a - b)),
  ];
  const given = [...kept, ...random.sample(hit, random.below(2))];
  const corruptShards = random.sample([...given.keys()], random.pick([0, 0, 0, 1, 1, 2]));
  const copies = given.map((index, at) => {
    const corruptStripes = corruptShards.includes(at) ? [number] : [];
    const file =
      corruptStripes.length > 0
        ? falsified(files[index], number, start + random.below(sums - start))
        : files[index];
    return {
      index,
      bytes: hit.includes(index) ? random.pick(faults)(file) : file,
      unreadable: [0, 0],
      corruptStripes,
    };
  });
  return random.sample(copies, copies.length);
}

/**
 * Silent corruption, among stripes that are sound, have bit rot or are ruined. It is put only where something
 * can expose it: never in a ruined stripe, and after one only where the shards then disagree.
 */
export function silentlyCorruptCopies({ files, shape, codec }, random) {
  const kept = random.sample(range(codec.n), codec.n - random.below(codec.tolerance + 1));
  const redundant = kept.length - (codec.n - codec.tolerance);
  const written = [...files];
  const corruptStripesOf = files.map(() => []);
  const blocksIn = (given, { start, sums }, shards) =>
    given.map((file, index) => (shards.includes(index) ? file.subarray(start, sums) : null));
  const first = random.below(shape.stripes.length);
  let before = 'sound';
  for (const [at, stripe] of shape.stripes.slice(first, first + 1 + random.below(5)).entries()) {
    const { start, sums } = stripe;
    // The digest is at the end, and the next stripe's proof hangs on it.
    const offset = () => sums - 1 - random.below(random.pick([Math.min(8, sums - start), sums - start]));
    const fate = random.pick(['ruined', 'corrupt', 'corrupt', 'corrupt']);
    const bad = random.sample(kept, fate === 'ruined' ? redundant + 1 : random.below(redundant + 1));
    const passing = kept.filter((index) => !bad.includes(index));
    const corruptShards = random.sample(
      passing,
      fate === 'corrupt' ? Math.min(passing.length, random.pick([1, 1, 2, 3])) : 0,
    );
    const corrupted = written.map((file, index) =>
      corruptShards.includes(index) ? falsified(file, first + at, offset()) : file,
    );
    const exposed =
      before === 'sound' ||
      (before === 'corrupt' && corruptShards.length === 1) ||
      (corruptShards.length > 0 && !codec.verify(blocksIn(corrupted, stripe, passing)));
    for (const index of exposed ? corruptShards : []) {
      written[index] = corrupted[index];
      corruptStripesOf[index].push(first + at);
    }
    for (const index of bad) {
      written[index] = flipped(written[index], offset());
      if (fate === 'ruined') written[index].set(random.bytes(sums - start), start);
    }
    before = fate === 'corrupt' && !exposed ? 'sound' : fate;
  }
  const copies = kept.map((index) => ({
    index,
    bytes: written[index],
    unreadable: [0, 0],
    corruptStripes: corruptStripesOf[index],
  }));
  const twin = random.pick(kept);
  if (random.below(4) === 0) copies.push({ index: twin, bytes: files[twin], unreadable: [0, 0] });
  return random.sample(copies, copies.length);
}
