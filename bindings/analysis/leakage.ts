// Everything an observer holds is a linear function of the message. For uniform data, what stays unknown
// of X given O is rank(O, X) - rank(O), and running the programs on unit vectors gives their matrices.

import { rank } from '../algebra/elimination.js';
import { type Matrix, zeroMatrix } from '../algebra/matrix.js';
import { NO_BYTES } from '../bytes.js';
import { Codec } from '../codec/codec.js';
import type { CompiledCode } from '../codec/compiled-code.js';
import { compileNamedCode } from '../codec/create-codec.js';
import { range, sum } from '../lists.js';
import type { CheckedPlan, RepairPlan } from '../repair/plan.js';
import { regionsSent } from '../repair/planner.js';
import { checkArray, checkIndices, checkInteger, checkKeys, expected } from '../validate.js';

/** What an observer holds, and what they want to know. */
export interface LeakageRequest {
  /** The indices of the shards that the observer holds in full. Default: none. */
  shards?: readonly number[];
  /** The repair payloads that the observer holds: for each plan, those of the `helpers` listed (default: all). */
  payloads?: readonly { plan: RepairPlan; helpers?: readonly number[] }[];
  /** The index of a shard to ask about. Default: the question is about the data. */
  about?: number;
}

/** The result of `leakage`. Sizes are counted in pieces, of which the code cuts the data into B. */
export interface Leakage {
  /** The size of the data, or of the shard asked about. */
  totalPieces: number;
  /** How much stays unknown: `totalPieces` if nothing leaks, 0 if all does. Trace payloads can leave a fraction. */
  unknownPieces: number;
}

const MAX_UNKNOWNS = 8192;
const MAX_COEFFICIENTS = 2 ** 25;
/** How many unit vectors go through the programs in one run. */
const BATCH = 256;

/** A shard, or the payload that the helper at `position` of a plan makes from it. */
interface Observation {
  readonly index: number;
  readonly payload?: { readonly checked: CheckedPlan; readonly position: number };
}

/** How finely the message must be cut for every observation to be linear in it, symbol by symbol. */
interface Granularity {
  /** The symbols in a piece: more than one where a payload packs several regions of a piece together. */
  readonly width: number;
  /** The unknowns in a symbol: 8 where a payload is linear only over GF(2), and otherwise 1. */
  readonly bits: number;
}

function observedPayloads(compiled: CompiledCode, payloads: LeakageRequest['payloads'] = []): Observation[] {
  checkArray('payloads', payloads);
  return Array.from(payloads).flatMap((entry, at) => {
    checkKeys(`payloads[${at}]`, entry, ['plan', 'helpers']);
    const checked = compiled.checkPlan(entry.plan);
    const all = checked.scheme.helpers.map(({ index }) => index);
    const { helpers = all } = entry;
    return checkIndices(`payloads[${at}].helpers`, helpers, compiled.code.n).map((index) => {
      const position = all.indexOf(index);
      if (position < 0)
        throw new RangeError(`payloads[${at}].helpers must be among the plan's helpers, got ${index}`);
      return { index, payload: { checked, position } };
    });
  });
}

function granularityOf({ code }: CompiledCode, observations: readonly Observation[]): Granularity {
  let width = 1;
  let bits = 1;
  for (const { payload } of observations) {
    if (!payload) continue;
    const { regionsPerShard, helpers } = payload.checked.scheme;
    for (const step = width; (code.piecesPerShard * width) % regionsPerShard !== 0; ) width += step;
    if (helpers[payload.position].projection?.maps) bits = 8;
  }
  return { width, bits };
}

function symbolsIn({ payload }: Observation, symbolsPerShard: number): number {
  if (!payload) return symbolsPerShard;
  const { helpers, regionsPerShard } = payload.checked.scheme;
  return (regionsSent(helpers[payload.position]) * symbolsPerShard) / regionsPerShard;
}

/**
 * The observations as a matrix, with a column for each unknown: the randomness first, then the data. A matrix of bits
 * has the same rank over GF(256) as over GF(2), so one elimination serves both granularities.
 */
function equationsOf(
  compiled: CompiledCode,
  observations: readonly Observation[],
  { width, bits }: Granularity,
): Matrix {
  const { code, engine, programs } = compiled;
  const randomSymbols = (code.secrecy?.randomPieces ?? 0) * width;
  const messageSymbols = randomSymbols + code.dataPieces * width;
  const shardSymbols = code.piecesPerShard * width;
  const rows = bits * sum(observations.map((observation) => symbolsIn(observation, shardSymbols)));
  const columns = bits * messageSymbols;
  if (columns > MAX_UNKNOWNS || rows * columns > MAX_COEFFICIENTS) {
    throw new RangeError(
      `leakage handles at most ${MAX_UNKNOWNS} unknowns and ${MAX_COEFFICIENTS} coefficients, got ${rows} equations in ${columns} unknowns`,
    );
  }

  const matrix = zeroMatrix(rows, columns);
  const seen = new Set(observations.map(({ index }) => index));
  const mask = bits === 1 ? 255 : 1;
  for (let first = 0; first < columns; first += BATCH) {
    const count = Math.min(BATCH, columns - first);
    const message = new Uint8Array(messageSymbols * count);
    for (let vector = 0; vector < count; vector++) {
      message[Math.floor((first + vector) / bits) * count + vector] = 1 << ((first + vector) % bits);
    }
    const inputs = [message.subarray(randomSymbols * count), message.subarray(0, randomSymbols * count)];
    const shards = range(0, code.n).map((index) =>
      seen.has(index) ? new Uint8Array(shardSymbols * count) : NO_BYTES,
    );
    engine.run(programs.encodeMessage(), inputs, shards, width * count);

    let row = 0;
    for (const observation of observations) {
      const bytes = bytesOf(compiled, observation, shards[observation.index]);
      for (let start = 0; start < bytes.length; start += count) {
        for (let bit = 0; bit < bits; bit++, row++) {
          const at = row * columns + first;
          for (let vector = 0; vector < count; vector++)
            matrix.data[at + vector] = (bytes[start + vector] >> bit) & mask;
        }
      }
    }
  }
  return matrix;
}

function bytesOf(
  { engine, programs }: CompiledCode,
  observation: Observation,
  shard: Uint8Array,
): Uint8Array {
  if (!observation.payload) return shard;
  const { checked, position } = observation.payload;
  const bytes = new Uint8Array(symbolsIn(observation, shard.length));
  engine.run(
    programs.assist(checked, position),
    [shard],
    [bytes],
    shard.length / checked.scheme.regionsPerShard,
  );
  return bytes;
}

/** `leakage` for any code on any engine. */
export function leakageOf(compiled: CompiledCode, request: LeakageRequest): Leakage {
  const { code, engine } = compiled;
  checkKeys('a leakage request', request, ['shards', 'payloads', 'about']);
  const { shards = [], payloads, about } = request;
  const held = [
    ...checkIndices('shards', shards, code.n).map((index) => ({ index })),
    ...observedPayloads(compiled, payloads),
  ];
  const asked = about === undefined ? [] : [{ index: checkInteger('about', about, 0, code.n - 1) }];
  const granularity = granularityOf(compiled, held);
  const perPiece = granularity.width * granularity.bits;
  const matrix = equationsOf(compiled, [...held, ...asked], granularity);
  const pivots = engine.reduce(matrix, matrix.rows, matrix.columns);

  if (about === undefined) {
    // An equation that still has a pivot once the randomness is eliminated is one about the data alone.
    const learnt = pivots.subarray(-code.dataPieces * perPiece).filter((row) => row >= 0).length;
    return { totalPieces: code.dataPieces, unknownPieces: code.dataPieces - learnt / perPiece };
  }
  // Earlier rows are preferred as pivots, so a row of the shard asked about is a pivot only if the observer cannot
  // derive it.
  const firstAsked = matrix.rows - code.piecesPerShard * perPiece;
  return {
    totalPieces: rank(equationsOf(compiled, asked, { width: 1, bits: 1 }), engine),
    unknownPieces: pivots.filter((row) => row >= firstAsked).length / perPiece,
  };
}

/**
 * Computes how much of the data, or of one shard, stays unknown to an observer who holds some shards and repair
 * payloads. The figure is exact for uniformly random data. A result that nothing leaks about the data holds for any
 * data. Other results overstate what is hidden of data that can be guessed.
 *
 * @throws `RangeError` beyond 8,192 unknowns, or 2^25 equations × unknowns. Each piece of data or randomness is one
 * unknown, or 64 with trace payloads. Near those limits the call takes seconds.
 * @throws `ShardError` `INVALID_PLAN` if a plan was edited or is for another code.
 * @example
 * ```js
 * import assert from 'node:assert/strict';
 * import { leakage, ramp } from 'shardmend';
 *
 * const codec = ramp({ n: 8, k: 5, privacy: 2 });
 * const plan = codec.planRepair({ lost: [3, 4] });
 * assert.deepEqual(leakage(codec, { payloads: [{ plan }] }), { totalPieces: 6, unknownPieces: 6 });
 * // The same repair gives half of the secret away if the repairer also holds share 0.
 * assert.equal(leakage(codec, { shards: [0], payloads: [{ plan }] }).unknownPieces, 3);
 * ```
 */
export function leakage(codec: Codec, request: LeakageRequest): Leakage {
  if (!(codec instanceof Codec)) throw new TypeError(expected('codec', 'a Codec', codec));
  return leakageOf(compileNamedCode(codec.spec), request);
}
