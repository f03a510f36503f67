// The sums y(t) = Σ u(s) / (t + s) by additive FFTs (Lin, Chung and Han), in blocks of one level j.
//
// An inverse FFT gives the polynomial p of degree below 2^j that is u on a block B, and 0 at its other points.
// B's part of the sum is then p(t) · ŝ_j′ / ŝ_j(t + B). In any other block that is a constant times p, and in
// B itself, where p(t) = 0, it is p′(t). So each block of targets takes one FFT of a sum of such polynomials.
// Level 0 is the plain matrix product, and the top level the usual decoder. Any level gives the same result.
import { ADD, SCALE, Sweeps, type WideSymbols } from '../../engine/sweeps.js';
import { FftWriter } from './fft-writer.js';
import { type FftField, levelFor, powerOf } from './field.js';
import { Operands, type Terms } from './operands.js';

export function cauchySweeps(
  field: FftField,
  symbols: WideSymbols | undefined,
  targetTerms: Terms,
  sourceTerms: Terms,
): Sweeps {
  const top = levelFor(1 + (allBits(targetTerms.points) | allBits(sourceTerms.points)));
  const targets = new Operands(targetTerms, 0, top);
  const sources = new Operands(sourceTerms, targetTerms.points.length, top);
  const level = cheapestLevel(field, targets, sources, top);
  const size = 1 << level;
  const [targetBlocks, sourceBlocks] = [targets.blocks(level), sources.blocks(level)];
  // The sum for each block of targets has rows of its own. The sources pass through the rows after those.
  const spareRow = targetBlocks.length * size;
  const sweeps = new Sweeps(spareRow + (sourceBlocks.length > 1 ? size : 0), symbols);
  const writer = new FftWriter(field, sweeps);

  // A scale that a whole block shares goes into its constants. In encoding, they all cancel there.
  const targetScales = targetBlocks.map((block) =>
    sources.find(level, block) < 0 ? targets.sharedScale(level, block) : 0,
  );
  for (const source of sourceBlocks) {
    const scale = targets.find(level, source) < 0 ? sources.sharedScale(level, source) : 0;
    // The first block begins every sum. It lies in the rows of the first sum, which is therefore made last.
    const first = source === sourceBlocks[0];
    const from = first ? 0 : spareRow;
    writer.transform(true, sources, scale === 0, level, source, from);
    for (let at = targetBlocks.length - 1; at >= 0; at--) {
      const own = targetBlocks[at] === source;
      const row = at * size;
      const weight = own ? 1 : weightOf(field, level, targetBlocks[at] ^ source, targetScales[at], scale);
      if (first ? weight !== 1 || at > 0 : !own) {
        sweeps.push(first ? SCALE : ADD, size, row, from, field.factor(weight));
      }
      // A sum that began with p itself is none the worse for it, as p is 0 at the targets.
      if (own) writer.addDerivative(level, row, from);
    }
  }
  for (const [at, block] of targetBlocks.entries()) {
    writer.transform(false, targets, targetScales[at] === 0, level, block, at * size);
  }
  return sweeps;
}

function allBits(points: readonly number[]): number {
  return points.reduce((bits, point) => bits | point, 0);
}

/** The constant between two blocks whose points differ by `distance`, times two scales. A scale of 0 is none. */
function weightOf(field: FftField, level: number, distance: number, first: number, second: number): number {
  const { log } = field;
  return powerOf(
    field,
    log[field.slope(level)] - log[field.twiddle(level, distance)] + log[first] + log[second],
  );
}

/** What adding a row costs, where multiplying one costs 1. */
const SUM_COST = 0.3;

/** An estimate is enough. The first target and source stand for all, as to which factors are 1. */
function cheapestLevel(field: FftField, targets: Operands, sources: Operands, top: number): number {
  const distance = targets.points[0] ^ sources.points[0];
  const scaling = ({ scales }: Operands): number => (scales[0] === scales[1] ? 0 : scales.length);
  let [best, leastCost] = [0, targets.points.length * sources.points.length];
  let transforms = scaling(targets) + scaling(sources);
  let derivative = 0;
  for (let level = 1; level <= top; level++) {
    const size = 1 << level;
    const [rows, columns] = [targets.counts[level], sources.counts[level]];
    transforms += ((rows + columns) * size) / 2;
    derivative += (field.slope(level - 1) === 1 ? SUM_COST : 1) / 2;
    const plain =
      distance >= size && weightOf(field, level, distance, targets.scales[0], sources.scales[0]) === 1;
    const shared = targets.countShared(level, sources);
    const cost =
      transforms + size * ((rows * columns - shared) * (plain ? SUM_COST : 1) + shared * derivative);
    if (cost < leastCost) [best, leastCost] = [level, cost];
  }
  return best;
}
