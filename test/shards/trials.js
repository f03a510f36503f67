// Seeded damage trials. What must be recoverable is worked out by comparing bytes, not by asking the reader.
import assert from 'node:assert/strict';
import { seeded } from '../support/random.js';
import {
  CODES,
  flipped,
  memorySink,
  memorySinks,
  payloadsFor,
  rotten,
  same,
  shapeOf,
  slipped,
  sourceOf,
  withZeros,
} from './support.js';

const TRIALS_PER_SET = 100;
/** Stripes hold a few kilobytes, and more than a dozen of them only take longer. */
const LENGTHS = [8, 100, 300, 1000, 2000, 3000, 5000, 10_000, 15_000, 40_000];

const range = (length) => [...Array(length).keys()];
const slip = (random) => random.pick([-1, 1]) * (1 + random.below(random.pick([2, 16])));

/** Each takes a file and gives a damaged one. `others` are files of this set and of a like one. */
const DAMAGE = [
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

async function newSet(library, random) {
  const code = random.pick(CODES);
  // The engine in plain JavaScript is slow, and gets fewer turns and less data.
  const engines = library.availableEngines();
  const engine = random.below(16) === 0 ? random.pick(engines) : engines[0];
  const length = random.below(random.pick(engine === 'js' ? LENGTHS.slice(0, 5) : LENGTHS));
  const data = random.below(8) === 0 ? new Uint8Array(length) : random.bytes(length);
  const files = await library.split(data, code, { engine });
  const twins = await library.split(random.bytes(length), code, { engine });
  return {
    codec: library.createCodec(code),
    engine,
    data,
    files,
    others: [...files, ...twins],
    shape: shapeOf(files[0]),
  };
}

function damagedCopies({ files, shape, others, codec }, random) {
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
function correctableCopies({ files, shape, codec }, random) {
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
function slippedCopies({ files, shape, codec }, random) {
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

/** Whether blocks that are intact, in files with an intact label, determine all the data. */
function mustRecover({ files, shape, codec }, copies) {
  const { labelSize, stripes, mark, alpha, B } = shape;
  const intact = stripes.map(() => new Array(codec.n).fill(null));
  let lengthKnown = false;
  for (const { index, bytes, unreadable } of copies) {
    const file = files[index];
    const has = (start, end, shift) =>
      start + shift >= 0 &&
      (unreadable[0] >= end + shift || unreadable[1] <= start + shift) &&
      same(bytes.subarray(start + shift, end + shift), file.subarray(start, end));
    const shifts = [];
    if (has(0, labelSize, 0)) shifts.push(0);
    lengthKnown ||= shifts.length > 0 && has(mark, mark + 16, 0);
    if (has(file.length - labelSize, file.length, bytes.length - file.length)) {
      shifts.push(bytes.length - file.length);
      lengthKnown = true;
    }
    for (const [s, { start, end }] of stripes.entries()) {
      if (shifts.some((shift) => has(start, end, shift))) intact[s][index] = new Uint8Array(alpha);
    }
  }
  const decodes = (shards) => {
    try {
      return Boolean(codec.decode(shards, B));
    } catch {
      return false;
    }
  };
  return lengthKnown && intact.every(decodes);
}

/** The result, or `undefined` after a `ShardError` where that is allowed. */
async function outcome(library, mustSucceed, action) {
  try {
    return await action();
  } catch (error) {
    if (mustSucceed || !(error instanceof library.ShardError)) throw error;
    return undefined;
  }
}

function checkSinks(sinks, files, succeeded) {
  for (const [index, sink] of sinks) {
    assert.deepEqual(sink.ends, [succeeded ? 'closed' : 'aborted']);
    const bytes = sink.bytes();
    assert.ok(same(bytes, succeeded ? files[index] : files[index].subarray(0, bytes.length)), 'wrong bytes');
  }
}

/** No byte outside a gap may be wrong, and a partial repair must lose none of them. */
async function partialTrial(library, { data, engine }, sources, random) {
  const decode = async (given) => {
    const sink = memorySink();
    const report = await outcome(library, false, () =>
      library.joinStream(given, sink, { engine, partial: true }),
    );
    if (!report) return undefined;
    const { gaps, byteLength, endLost } = report;
    const padded = Buffer.concat([data], endLost ? byteLength : data.length);
    assert.ok(same(sink.bytes(), withZeros(padded, gaps)), 'wrong bytes outside the gaps');
    return gaps.reduce((left, { length }) => left - length, byteLength);
  };
  const surviving = await decode(sources);
  if (surviving === undefined) return 'refused';
  if (random.below(4) === 0) {
    const { sinks, open } = memorySinks();
    const report = await outcome(library, false, () =>
      library.repairShards(sources, open, { engine, partial: true }),
    );
    if (!report) return 'partial';
    const replaced = new Set(report.sources.flatMap(({ source, index }) => (sinks.has(index) ? source : [])));
    const after = [
      ...sources.filter((_, at) => !replaced.has(at)),
      ...[...sinks.values()].map((sink) => sink.bytes()),
    ];
    assert.ok((await decode(after)) >= surviving, 'the repair lost data');
  }
  return 'partial';
}

async function readTrial(library, set, random) {
  const { data, files, engine } = set;
  const sure = random.pick([correctableCopies, slippedCopies, ...Array(6)]);
  const copies = (sure ?? damagedCopies)(set, random);
  const sources = copies.map(({ bytes, unreadable }) =>
    unreadable[1] > 0 || random.below(8) === 0 ? sourceOf(bytes, { unreadable }) : bytes,
  );
  if (random.below(5) === 0) sources.push(null, data, random.bytes(random.below(500)));
  const must = sure !== undefined || mustRecover(set, copies);
  const isWhole = ({ index, bytes, unreadable }) =>
    same(bytes, files[index]) && unreadable[0] === unreadable[1];

  const sink = memorySink();
  const joined = await outcome(library, must, () => library.joinStream(sources, sink, { engine }));
  checkSinks([[0, sink]], [data], joined);

  const further = random.below(4);
  if (further > 1 && !joined) return partialTrial(library, set, sources, random);
  if (further === 0) {
    const report = await outcome(library, joined, () => library.verifyShards(sources, { engine }));
    assert.equal(report?.recoverable ?? false, Boolean(joined));
    for (const [at, copy] of report ? copies.entries() : []) {
      assert.equal(
        ['ok', 'duplicate'].includes(report.sources[at].status),
        isWhole(copy),
        `status of source ${at}`,
      );
    }
  } else if (further === 1) {
    const { sinks, open } = memorySinks();
    const scan = random.below(4) > 0;
    // A secret can survive the loss of random pieces, but its shards need them. And what a long
    // unreadable stretch costs depends on the order of reading.
    const readable = copies.every(({ unreadable }) => unreadable[1] === 0);
    const possible = must || (joined && readable && set.codec.spec.code !== 'ramp');
    const report = await outcome(library, possible, () =>
      library.repairShards(sources, open, { engine, scan }),
    );
    checkSinks(sinks, files, report);
    for (const index of report && scan ? files.keys() : []) {
      assert.ok(
        sinks.has(index) || copies.some((copy) => copy.index === index && isWhole(copy)),
        'not repaired',
      );
    }
  }
  return joined ? 'recovered' : 'refused';
}

/** One helper's shard, or its payload, is damaged on the way. */
async function payloadTrial(library, set, random) {
  const { files, engine, codec, shape, others } = set;
  const lost = random.sample([...files.keys()], 1 + random.below(Math.min(2, codec.tolerance)));
  const options = { engine, allowDisclosure: true };
  const plan = await library.planShardRepair(files[0], { lost, allowDisclosure: true });
  const victim = random.below(plan.helpers.length);
  const damage = (bytes) => random.pick(DAMAGE)(bytes, random, shape, others);
  const { index } = plan.helpers[victim];
  const inShard = random.below(2) === 0;
  const shards = inShard ? files.with(index, damage(files[index])) : files;
  const payloads = await outcome(library, !inShard, () => payloadsFor(library, plan, shards, options));
  if (!payloads) return 'refused';
  const given = inShard ? payloads : payloads.with(victim, damage(payloads[victim]));
  const untouched = same(given[victim], payloads[victim]);
  const { sinks, open } = memorySinks();
  const streams = given.map((payload) => (random.below(2) === 0 ? payload : [payload]));
  const report = await outcome(library, untouched, () =>
    library.repairStream(plan, streams, open, { engine }),
  );
  assert.equal(Boolean(report), untouched);
  checkSinks(sinks, files, report);
  return report ? 'recovered' : 'refused';
}

/** Throws at the first fault. Returns how many trials of each code recovered all, some, and nothing. */
export async function runTrials(library, count, seed, onProgress) {
  const random = seeded(seed);
  const tally = {};
  let set;
  for (let trial = 0; trial < count; trial++) {
    if (trial % TRIALS_PER_SET === 0) set = await newSet(library, random);
    const { spec } = set.codec;
    try {
      const result = await (random.below(10) === 0 ? payloadTrial : readTrial)(library, set, random);
      tally[spec.code] ??= { recovered: 0, partial: 0, refused: 0 };
      tally[spec.code][result]++;
      onProgress?.(trial + 1);
    } catch (cause) {
      const where = `${JSON.stringify(spec)}, ${set.data.length} bytes, ${set.engine}`;
      throw new Error(`trial ${trial} of seed ${seed} (${where}): ${cause.message}`, { cause });
    }
  }
  return tally;
}
