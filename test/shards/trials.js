// Seeded damage trials. What must be recoverable is worked out by comparing bytes, not by asking the reader.
import assert from 'node:assert/strict';
import { seeded } from '../support/random.js';
import { CODES, flipped, memorySink, memorySinks, payloadsFor, same, shapeOf, sourceOf } from './support.js';

const TRIALS_PER_SET = 50;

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
  const engine = random.pick(library.availableEngines());
  const length = random.below(random.pick([8, 300, 10_000, 40_000, 120_000]));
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

async function readTrial(library, set, random) {
  const { data, files, engine } = set;
  const copies = damagedCopies(set, random);
  const sources = copies.map(({ bytes, unreadable }) => sourceOf(bytes, { unreadable }));
  if (random.below(5) === 0) sources.push(null, data, random.bytes(random.below(500)));
  const must = mustRecover(set, copies);
  const isWhole = ({ index, bytes, unreadable }) =>
    same(bytes, files[index]) && unreadable[0] === unreadable[1];

  const sink = memorySink();
  const joined = await outcome(library, must, () => library.joinStream(sources, sink, { engine }));
  checkSinks([[0, sink]], [data], joined);

  const further = random.below(4);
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

/** Throws at the first fault. Returns how many trials of each code recovered, and how many were refused. */
export async function runTrials(library, count, seed) {
  const random = seeded(seed);
  const tally = {};
  let set;
  for (let trial = 0; trial < count; trial++) {
    if (trial % TRIALS_PER_SET === 0) set = await newSet(library, random);
    const { spec } = set.codec;
    try {
      const result = await (random.below(10) === 0 ? payloadTrial : readTrial)(library, set, random);
      tally[spec.code] ??= { recovered: 0, refused: 0 };
      tally[spec.code][result]++;
    } catch (cause) {
      const where = `${JSON.stringify(spec)}, ${set.data.length} bytes, ${set.engine}`;
      throw new Error(`trial ${trial} of seed ${seed} (${where}): ${cause.message}`, { cause });
    }
  }
  return tally;
}
