// MBR repair from fewer than d helpers. Shard f is M·ψ_f, and each helper gives one equation in it, ψ_h·M·ψ_f.
// Column j ≥ k of M has only k entries, so piece j of any k shards gives that of every other. Each piece
// found so is one equation more, and replaces a helper.
import { invert, type Solver } from '../../algebra/elimination.js';
import { type Matrix, matrixFromRows, rowOf } from '../../algebra/matrix.js';
import type { Region } from '../../engine/builder.js';
import { ascending, range } from '../../lists.js';
import type { RepairMethod } from '../code.js';
import { lagrangeMatrix } from '../lagrange.js';
import { Requests } from './probes.js';

/**
 * The repair method `regenerate-degraded`. With h helpers it moves k(d - h) pieces, then h, h - 1, … for each lost
 * shard.
 */
export function mbrDegraded(k: number, psi: Matrix, solver: Solver): RepairMethod {
  const { rows: n, columns: d } = psi;
  /** The vector of a probe (see probes.ts). Probe f < n is the one that repairs shard f, and n + j selects piece j. */
  const vectorOf = (probe: number): Uint8Array =>
    probe < n ? rowOf(psi, probe) : new Uint8Array(d).fill(1, probe - n, probe - n + 1);
  const matrixFor = (probes: readonly number[]): Matrix => matrixFromRows(probes.map(vectorOf));
  const pivotsOf = (probes: readonly number[]): Int32Array =>
    solver.reduce(matrixFor(probes), probes.length, d);

  return (lost, available) => {
    if (available.length >= d || available.length < k || lost.length >= k) return undefined;
    const pivots = pivotsOf(available);
    const pieces = range(n + k, n + d).filter((probe) => pivots[probe - n] < 0);
    const first = available.slice(0, k);
    const requests = new Requests();
    for (const piece of pieces) requests.ask(first, piece);

    // Earlier rows are preferred as pivots, so each shard rebuilt takes the place of one of the last helpers.
    const senders = lost.map((index, turn) => {
      const rows = [...pieces, ...lost.slice(0, turn), ...available];
      const chosen = ascending(pivotsOf(rows)).map((row) => rows[row]);
      const helpers = chosen.slice(pieces.length + turn);
      requests.ask(helpers, index);
      return helpers;
    });

    return {
      regionsPerShard: d,
      helpers: requests.helpers(vectorOf),
      combine(builder, payloads) {
        const sent = requests.reader(payloads);
        const extension = lagrangeMatrix(first, lost);
        const found = pieces.map((piece) =>
          builder.apply(
            extension,
            first.map((helper) => sent(helper, piece)),
          ),
        );
        const rebuilt: Region[][] = [];
        for (const [turn, index] of lost.entries()) {
          const probe = matrixFor([index]);
          const symbols = [
            ...found.map((column) => column[turn]),
            ...rebuilt.flatMap((shard) => builder.apply(probe, shard)),
            ...senders[turn].map((helper) => sent(helper, index)),
          ];
          const equations = matrixFor([...pieces, ...lost.slice(0, turn), ...senders[turn]]);
          rebuilt.push(builder.apply(invert(equations, solver), symbols));
        }
        return rebuilt;
      },
    };
  };
}
