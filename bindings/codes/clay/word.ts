// Solves the Reed–Solomon word of one plane, with as few products as its erased nodes allow.
import type { ProgramBuilder, Region } from '../../engine/builder.js';
import { range, without } from '../../lists.js';
import { solveChecks, sumIsCheaper } from '../checks.js';

/** Fills in the erased nodes of a word. */
export type WordSolver = (builder: ProgramBuilder, word: Region[]) => void;

/** Whether the erased points are 4b … 4b + 3 of at most 16 nodes. Engines have a kernel for that matrix. */
function isBlockOfFour(nodeCount: number, erased: readonly number[]): boolean {
  return nodeCount <= 16 && erased.length === 4 && erased[0] % 4 === 0 && erased[3] === erased[0] + 3;
}

/** Makes the solver for one set of `erased` nodes, given in ascending order. */
export function wordSolver(nodeCount: number, erased: readonly number[]): WordSolver {
  const nodes = range(0, nodeCount);
  const stages = [erased];
  if (!isBlockOfFour(nodeCount, erased) && sumIsCheaper(nodes.length - 1, nodes.length - erased.length)) {
    // Once the other erased nodes are known, the last is a plain XOR. If the point before it differs only in the
    // lowest bit, that node's coefficients are no larger than the points, which suits shifts and XORs.
    const [before, last] = erased.slice(-2);
    if (erased.length > 2 && (before ^ last) === 1) stages.push([before, last]);
    stages.push([last]);
  }
  const steps = stages.map((unknown) => {
    const known = without(nodes, unknown);
    return { unknown, known, matrix: solveChecks(unknown, known) };
  });
  return (builder, word) => {
    // The builder drops the rows that a later stage replaces.
    for (const { unknown, known, matrix } of steps) {
      const solved = builder.apply(
        matrix,
        known.map((node) => word[node]),
      );
      for (let at = 0; at < unknown.length; at++) word[unknown[at]] = solved[at];
    }
  };
}
