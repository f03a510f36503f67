// Writes the decoding program directly, without the builder. A JAM segment has a thousand shards of 12 bytes, with a
// new loss pattern each time. Its decoding is a single step, and the builder would spend far longer on so many
// buffers.
import type { Address, Copy, Program } from '../../engine/program.js';
import { range } from '../../lists.js';
import { type Evaluations, transformOf } from '../fft/interpolation.js';

/** The program's weight in the cache. These match what the builder gives a transform and its slots. */
const WEIGHT = 16384;
const WEIGHT_PER_SLOT = 256;

/** The program from n shards to [data]. `undefined` if too few shards are present, or if no data shard is missing. */
export function decodeProgram(
  describe: () => Evaluations,
  n: number,
  k: number,
  present: readonly number[],
): Program | undefined {
  if (present.length < k || present[k - 1] === k - 1) return undefined;
  const known = present.slice(0, k);
  const lost: number[] = [];
  const stores: Address[] = [];
  const copies: Copy[] = [];
  for (let index = 0; index < k; index++) {
    const to = { buffer: 0, region: index };
    if (known[copies.length] === index) copies.push({ from: { buffer: index, region: 0 }, to, count: 1 });
    else {
      lost.push(index);
      stores.push(to);
    }
  }
  const slots = k + lost.length;
  return {
    reads: readsOf(n, known),
    loads: known.map((buffer) => ({ buffer, region: 0 })),
    stores,
    random: 0,
    copies,
    steps: [
      { coefficients: transformOf(describe(), known, lost), targets: range(k, slots), sources: range(0, k) },
    ],
    slots,
    secret: false,
    weight: WEIGHT + WEIGHT_PER_SLOT * slots + 8 * n,
    compiled: undefined,
  };
}

function readsOf(n: number, known: readonly number[]): number[][] {
  const reads: number[][] = new Array(n).fill([]);
  const whole = [0];
  for (const index of known) reads[index] = whole;
  return reads;
}
