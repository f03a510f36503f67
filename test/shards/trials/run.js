// Seeded damage trials. What must be recoverable is worked out by comparing bytes, not by asking the reader.
import { seeded } from '../../support/random.js';
import { CODES, shapeOf } from '../support.js';
import { payloadTrial } from './payloads.js';
import { readTrial } from './reading.js';

const TRIALS_PER_SET = 100;
/** Stripes hold a few kilobytes, and more than a dozen of them only take longer. */
const LENGTHS = [8, 100, 300, 1000, 2000, 3000, 5000, 10_000, 15_000, 40_000];
const SEVERAL_SEGMENTS = [150_000, 200_000];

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

/** Every fourth set is encrypted, and half of those have a key. */
function encryptionOf(number, random) {
  if (number % 4 < 3) return undefined;
  return number % 8 === 3 ? { encrypt: true } : { key: random.bytes(32) };
}

async function newSet(library, random, encryption) {
  const code = random.pick(CODES);
  // The engine in plain JavaScript is slow, and gets fewer turns and less data.
  const engines = library.availableEngines();
  const engine = random.below(16) === 0 ? random.pick(engines) : engines[0];
  const lengths = encryption ? [...LENGTHS, ...SEVERAL_SEGMENTS] : LENGTHS;
  const length = random.below(random.pick(engine === 'js' ? LENGTHS.slice(0, 5) : lengths));
  const data = random.below(8) === 0 ? new Uint8Array(length) : random.bytes(length);
  const files = await splitSeeded(library, random, data, code, { engine, ...encryption });
  const twins = await splitSeeded(library, random, random.bytes(length), code, { engine, ...encryption });
  return {
    codec: library.createCodec(code),
    engine,
    encrypted: encryption !== undefined,
    key: encryption?.key,
    data,
    files,
    others: [...files, ...twins],
    shape: shapeOf(files[0]),
  };
}

/** Throws at the first fault. Returns how many trials of each code recovered all, some, and nothing. */
export async function runTrials(library, count, seed, { first = 0, onProgress, plainOnly = false } = {}) {
  const tally = {};
  let set;
  for (let trial = first; trial < first + count; trial++) {
    if (!set || trial % TRIALS_PER_SET === 0) {
      const number = Math.floor(trial / TRIALS_PER_SET);
      const random = randomFor(seed, ~number);
      set = await newSet(library, random, plainOnly ? undefined : encryptionOf(number, random));
    }
    const random = randomFor(seed, trial);
    const { spec } = set.codec;
    try {
      const result = await (random.below(10) === 0 ? payloadTrial : readTrial)(library, set, random);
      tally[spec.code] ??= { recovered: 0, partial: 0, refused: 0 };
      tally[spec.code][result]++;
      onProgress?.(trial + 1 - first);
    } catch (cause) {
      const where = `${JSON.stringify(spec)}, ${set.data.length} bytes, ${set.engine}${set.encrypted ? ', encrypted' : ''}`;
      throw new Error(`trial ${trial} of seed ${seed} (${where}): ${cause.message}`, { cause });
    }
  }
  return tally;
}

/** The command-line arguments of an npm script that runs trials. */
export function trialArguments(script) {
  const [count = 100_000, seed = 1, first = 0] = process.argv.slice(2).map(Number);
  if (!([count, seed, first].every(Number.isInteger) && count > 0 && first >= 0)) {
    throw new RangeError(`usage: npm run ${script} -- [count] [seed] [first]`);
  }
  return { count, seed, first };
}
