import { Bench } from 'tinybench';

export const KIB = 1024;
export const MIB = 1024 * KIB;

export function median(values) {
  return values.toSorted((a, b) => a - b)[values.length >> 1];
}

export function randomBytes(length) {
  const bytes = new Uint8Array(length);
  const block = crypto.getRandomValues(new Uint8Array(65521));
  for (let at = 0; at < length; at += block.length) bytes.set(block.subarray(0, length - at), at);
  return bytes;
}

/** Throws unless two arrays are equal. Cases check their results with this before they are timed. */
export function assertSame(actual, wanted, name) {
  if (actual.length !== wanted.length || !actual.every((byte, at) => byte === wanted[at])) {
    throw new Error(`${name} gave wrong bytes`);
  }
}

/** V8 optimises a function after some thousands of calls, which takes a while where a call runs many functions. */
const LONG_WARM_UP = 700;

/**
 * A case to time: `run` gets through `bytes` of data. It returns bytes a second over about `time` ms.
 * `setUp` says that a call does much besides coding, and so, on small data, needs a long warm-up.
 */
export function timed(bytes, run, { async = false, setUp = false } = {}) {
  let warmUp = setUp && bytes < MIB ? LONG_WARM_UP : 0;
  // Short calls are timed in batches, so that reading the clock does not count.
  const batch = async ? 1 : Math.ceil((256 * KIB) / bytes);
  const runBatch = () => {
    for (let call = 0; call < batch; call++) run();
  };
  return async (time) => {
    // As in the C program, one call first brings the case's memory back into use.
    await run();
    const bench = new Bench({ time: time + warmUp, iterations: 1, warmup: false, throws: true });
    warmUp = 0;
    const [task] = await bench.add('case', async ? run : runBatch, { async }).run();
    return (1000 * batch * bytes) / task.result.period;
  };
}

/**
 * The rates of each named case, one a round. A machine's speed drifts, so the cases take turns, and only
 * ratios within one call are worth comparing. Cases that are `undefined` are left out.
 */
export async function takeTurns(cases, { rounds, time }) {
  const names = Object.keys(cases).filter((name) => cases[name]);
  const samples = Object.fromEntries(names.map((name) => [name, []]));
  // A round to warm up the compilers.
  for (const name of names) await cases[name](2 * time);
  for (let round = 0; round < rounds; round++) {
    // Back and forth, so that no case always inherits the garbage of the same neighbour.
    for (const name of round % 2 ? names.toReversed() : names) samples[name].push(await cases[name](time));
  }
  return samples;
}
