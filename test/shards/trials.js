// Seeded damage trials. What must be recoverable is worked out by comparing bytes, not by asking the reader.
import assert from 'node:assert/strict';
import { seeded } from '../support/random.js';
import {
  CODES,
  memorySink,
  memorySinks,
  payloadsFor,
  same,
  shapeOf,
  sourceOf,
  withZeros,
} from './support.js';
import {
  correctableCopies,
  DAMAGE,
  damagedCopies,
  lyingCopies,
  marginalCopies,
  slippedCopies,
} from './trial-damage.js';

const TRIALS_PER_SET = 100;
/** Stripes hold a few kilobytes, and more than a dozen of them only take longer. */
const LENGTHS = [8, 100, 300, 1000, 2000, 3000, 5000, 10_000, 15_000, 40_000];

/** A generator for one trial or one set, so that any trial can be run again alone. */
function randomFor(seed, number) {
  return seeded(seeded(seeded(seed).below(2 ** 32) ^ number).below(2 ** 32));
}

/** Splits with a set id, and random pieces of a secret, that follow from the seed too. */
async function splitSeeded(library, random, ...args) {
  crypto.getRandomValues = (bytes) => bytes.set(random.bytes(bytes.length));
  try {
    return await library.split(...args);
  } finally {
    delete crypto.getRandomValues;
  }
}

async function newSet(library, random) {
  const code = random.pick(CODES);
  // The engine in plain JavaScript is slow, and gets fewer turns and less data.
  const engines = library.availableEngines();
  const engine = random.below(16) === 0 ? random.pick(engines) : engines[0];
  const length = random.below(random.pick(engine === 'js' ? LENGTHS.slice(0, 5) : LENGTHS));
  const data = random.below(8) === 0 ? new Uint8Array(length) : random.bytes(length);
  const files = await splitSeeded(library, random, data, code, { engine });
  const twins = await splitSeeded(library, random, random.bytes(length), code, { engine });
  return {
    codec: library.createCodec(code),
    engine,
    data,
    files,
    others: [...files, ...twins],
    shape: shapeOf(files[0]),
  };
}

/** Whether blocks that are intact, in files with an intact label, determine all the data, and no two lie in a stripe. */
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
  const lies = copies.flatMap(({ lies = [] }) => lies);
  return lengthKnown && new Set(lies).size === lies.length && intact.every(decodes);
}

/** The kinds of damage, each as often as it is to come, and what says if the data must be recovered from it. */
const SCENARIOS = [
  ...Array(6).fill([damagedCopies, mustRecover]),
  ...Array(2).fill([marginalCopies, mustRecover]),
  ...Array(2).fill([lyingCopies, mustRecover]),
  [correctableCopies, () => true],
  [slippedCopies, () => true],
];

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
  const secret = set.codec.spec.code === 'ramp';
  const [damage, isRecoverable] = random.pick(SCENARIOS);
  const copies = damage(set, random);
  const lying = copies.some(({ lies }) => lies?.length > 0);
  const sources = copies.map(({ bytes, unreadable }) =>
    unreadable[1] > 0 || random.below(8) === 0 ? sourceOf(bytes, { unreadable }) : bytes,
  );
  if (random.below(5) === 0) sources.push(null, data, random.bytes(random.below(500)));
  const must = isRecoverable(set, copies);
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
    // Only the data shows which shard lies. Of a secret it does not, so honest shares may be suspected too.
    for (const [at, copy] of report && (joined || !lying) ? copies.entries() : []) {
      const passed = ['ok', 'duplicate'].includes(report.sources[at].status);
      if (passed || !(lying && secret)) assert.equal(passed, isWhole(copy), `status of source ${at}`);
    }
  } else if (further === 1) {
    const { sinks, open } = memorySinks();
    // Without the scan, checksums are trusted.
    const scan = lying || random.below(4) > 0;
    // A secret can survive the loss of random pieces, but its shards need them. And what a long
    // unreadable stretch costs depends on the order of reading.
    const readable = copies.every(({ unreadable }) => unreadable[1] === 0);
    const possible = must || (joined && readable && !secret);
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
export async function runTrials(library, count, seed, { first = 0, onProgress } = {}) {
  const tally = {};
  let set;
  for (let trial = first; trial < first + count; trial++) {
    if (!set || trial % TRIALS_PER_SET === 0)
      set = await newSet(library, randomFor(seed, ~Math.floor(trial / TRIALS_PER_SET)));
    const random = randomFor(seed, trial);
    const { spec } = set.codec;
    try {
      const result = await (random.below(10) === 0 ? payloadTrial : readTrial)(library, set, random);
      tally[spec.code] ??= { recovered: 0, partial: 0, refused: 0 };
      tally[spec.code][result]++;
      onProgress?.(trial + 1 - first);
    } catch (cause) {
      const where = `${JSON.stringify(spec)}, ${set.data.length} bytes, ${set.engine}`;
      throw new Error(`trial ${trial} of seed ${seed} (${where}): ${cause.message}`, { cause });
    }
  }
  return tally;
}
