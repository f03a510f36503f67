import { BITS, basisOf, byteOf, lowestBit, traceOfProduct } from '../../algebra/binary.js';
import { invert, type Solver } from '../../algebra/elimination.js';
import { multiply } from '../../algebra/field.js';
import { entryOf, matrixOf } from '../../algebra/matrix.js';
import type { Coefficients } from '../../engine/program.js';
import { ascending, range, without } from '../../lists.js';
import type { RepairMethod, RepairScheme } from '../code.js';
import { packTraces, REGIONS, unpackAndAdd } from './packing.js';

/** The 8r dual codewords that repair r lost shards: their 8r values at each shard involved, lost ones included. */
export type Checks = Map<number, number[]>;

/** The part of a trace `RepairMethod` that chooses the dual codewords. */
export type CheckFinder = (lost: readonly number[], available: readonly number[]) => Checks | undefined;

/**
 * The repair scheme for some dual codewords. Each codeword w gives Σ Tr(w_i·c_i) over the lost = Σ Tr(w_j·c_j) over
 * the helpers. The trace is linear, so a helper need only send it for a basis of its values w_j.
 */
function traceScheme(lost: readonly number[], checks: Checks, solver: Solver): RepairScheme {
  const valuesAt = (index: number): number[] => checks.get(index) as number[];
  const size = 8 * lost.length;
  // `invert` throws unless the equations determine every lost bit.
  const solution = invert(
    matrixOf(size, size, (check, bit) => traceOfProduct(valuesAt(lost[bit >> 3])[check], BITS[bit & 7])),
    solver,
  );
  const senders = without(ascending(checks.keys()), lost)
    .map((index) => ({ index, basis: basisOf(valuesAt(index)) }))
    .filter(({ basis }) => basis.length > 0);
  const reads = range(0, REGIONS);
  // Projections are shared, because thousands of helpers have only hundreds of different bases.
  const projections = new Map<string, Coefficients>();
  return {
    regionsPerShard: REGIONS,
    helpers: senders.map(({ index, basis }) => {
      if (basis.length === 8) return { index, reads };
      const projection = projections.get(`${basis}`) ?? packTraces(basis);
      projections.set(`${basis}`, projection);
      return { index, reads, projection };
    }),
    combine(builder, payloads) {
      // What the helpers' side of each equation adds to each lost shard.
      const shares = lost.map((_, shard) =>
        range(0, size).map((check) =>
          byteOf(BITS.map((_, bit) => entryOf(solution, 8 * shard + bit, check))),
        ),
      );
      const effects = senders.map(({ index, basis }) => {
        const values = valuesAt(index);
        // Which equations each bit of the payload enters. A whole shard is sent as it is.
        const enters = (bit: number, value: number): number =>
          basis.length < 8 ? value & lowestBit(basis[bit]) : traceOfProduct(value, BITS[bit]);
        return shares.map((share) =>
          basis.map((_, bit) =>
            values.reduce((sum, value, at) => (enters(bit, value) ? sum ^ share[at] : sum), 0),
          ),
        );
      });
      return unpackAndAdd(builder, payloads, effects);
    },
  };
}

/**
 * Makes a repair method from a `CheckFinder`, and guards against its mistakes. A word whose degree is too high for
 * the dual code would silently rebuild wrong bytes. `probe` is a codeword of the highest degree, which exposes such a
 * word.
 */
export function traceMethod(
  find: CheckFinder,
  probe: (index: number) => number,
  solver: Solver,
): RepairMethod {
  return (lost, available) => {
    const checks = find(lost, available);
    if (!checks) return undefined;
    const sums = new Uint8Array(8 * lost.length);
    for (const [index, values] of checks) {
      const symbol = probe(index);
      for (let at = 0; at < sums.length; at++) sums[at] ^= multiply(values[at], symbol);
    }
    if (sums.some(Boolean)) throw new Error('trace repair chose a word outside the dual code');
    return traceScheme(lost, checks, solver);
  };
}

/** Repairs several losses one after another, each rebuilt shard helping the next. That saves traffic at low rates. */
export function chained(find: CheckFinder, k: number): CheckFinder {
  return (lost, available) => {
    // One loss takes at least a bit from each of k helpers, so eight cost as much as decoding.
    if (lost.length < 2 || lost.length >= 8 || available.length < k) return undefined;
    const all: Checks = new Map();
    for (const [at, shard] of lost.entries()) {
      const checks = find([shard], ascending([...available, ...lost.slice(0, at)]));
      if (!checks) return undefined;
      for (const [index, values] of checks) {
        const row = all.get(index) ?? new Array(8 * lost.length).fill(0);
        row.splice(8 * at, 8, ...values);
        all.set(index, row);
      }
    }
    return all;
  };
}
