// The sums y(t) = Σ u(s) / (t + s) by additive FFTs (Lin, Chung and Han), in blocks of one level j.
//
// An inverse FFT gives the polynomial p of degree below 2^j that is u on a block B, and 0 at its other points.
// B's part of the sum is then p(t) · ŝ_j′ / ŝ_j(t + B). In any other block that is a constant times p, and in
// B itself, where p(t) = 0, it is p′(t). So each block of targets takes one FFT of a sum of such polynomials.
// Level 0 is the plain matrix product, and the top level the usual decoder. Any level gives the same result.
import { ADD, SCALE, Sweeps, type WideSymbols } from '../../engine/sweeps.js';
import { cheapestLevel } from './block-level.js';
import { FftWriter } from './fft-writer.js';
import { type FftField, weightOf } from './field.js';
import { Operands, type Terms } from './operands.js';

export function cauchySweeps(
  field: FftField,
  symbols: WideSymbols | undefined,
  targetTerms: Terms,
  sourceTerms: Terms,
): Sweeps {
  const targets = new Operands(targetTerms, 0);
  const sources = new Operands(sourceTerms, targets.count);
  const level = cheapestLevel(field, targets, sources);
  const size = 1 << level;
  const [targetBlocks, sourceBlocks] = [targets.blocks(level), sources.blocks(level)];
  // A scale that a whole block shares is folded into the block's weights, and in encoding they all cancel there. A
  // block that holds both targets and sources uses a derivative, which has no weight, so its points are scaled one
  // by one.
  for (const target of targetBlocks) {
    const source = sourceBlocks.find(({ start }) => start === target.start);
    if (source) source.scale = target.scale = 0;
  }

  // The sum for each block of targets has rows of its own. Each block of sources is transformed in the rows after
  // those.
  const sourceRow = targetBlocks.length * size;
  const sweeps = new Sweeps(sourceRow + (sourceBlocks.length > 1 ? size : 0), symbols);
  const writer = new FftWriter(field, sweeps, level);
  for (const source of sourceBlocks) {
    // The first block of sources initialises every sum. It lies in the rows of the first sum, which is therefore
    // written last.
    const first = source.from === 0;
    const from = first ? 0 : sourceRow;
    writer.transform(true, sources, source, from);
    for (let at = targetBlocks.length - 1; at >= 0; at--) {
      const { start, scale } = targetBlocks[at];
      const own = start === source.start;
      const weight = own ? 1 : weightOf(field, level, start ^ source.start, scale, source.scale);
      if (first ? weight !== 1 || at > 0 : !own) {
        sweeps.push(first ? SCALE : ADD, size, at * size, from, field.factor(weight));
      }
      // A sum that was initialised with p itself needs no correction, because p is 0 at the targets.
      if (own) writer.addDerivative(at * size, from);
    }
  }
  for (const [at, target] of targetBlocks.entries()) writer.transform(false, targets, target, at * size);
  return sweeps;
}
