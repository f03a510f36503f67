// Finds the wrong symbols of a Reed–Solomon word. With m shards present, every word c has the m - k checks
// Σ v_i·c_i·x_i^j = 0. With errors e they give the power sums S_j = Σ v_i·e_i·x_i^j instead, and the shortest
// recurrence that those follow has the wrong points as its roots.
import type { FftField } from './fft/field.js';

/** A wrong symbol: adding `error` to the symbol at `points[at]` corrects it. */
export interface SymbolError {
  readonly at: number;
  readonly error: number;
}

/**
 * Returns a function that finds the errors in a word, or gives `undefined` if it detects more than `checks` / 2.
 * `logWeights` are the logarithms of the column multipliers v_i.
 */
export function symbolErrorFinder(
  { log, exp, order }: FftField,
  points: readonly number[],
  logWeights: readonly number[],
  checks: number,
): (word: readonly number[]) => SymbolError[] | undefined {
  const times = (a: number, b: number): number => (a && b ? exp[(log[a] + log[b]) % order] : 0);
  const over = (a: number, b: number): number => times(a, exp[(order - log[b]) % order]);

  function syndromesOf(word: readonly number[]): Uint16Array {
    const sums = new Uint16Array(checks);
    for (let at = 0; at < word.length; at++) {
      if (word[at] === 0) continue;
      const step = log[points[at]];
      // 0^0 = 1, and the point 0 has no part in the other sums.
      const terms = points[at] === 0 ? Math.min(1, checks) : checks;
      for (let j = 0, exponent = (log[word[at]] + logWeights[at]) % order; j < terms; j++) {
        sums[j] ^= exp[exponent];
        exponent += exponent + step < order ? step : step - order;
      }
    }
    return sums;
  }

  /** Berlekamp–Massey: the error locator, whose roots are the wrong points, from its highest coefficient down. */
  function errorLocator(sums: Uint16Array): number[] {
    let [current, earlier] = [[1], [1]];
    for (let j = 0, shift = 1, earlierDiscrepancy = 1; j < checks; j++, shift++) {
      const discrepancy = current.reduce(
        (total, coefficient, i) => total ^ times(coefficient, sums[j - i]),
        0,
      );
      if (discrepancy === 0) continue;
      const factor = over(discrepancy, earlierDiscrepancy);
      const updated = [...current];
      for (let i = 0; i < shift + earlier.length; i++)
        updated[i] ^= i < shift ? 0 : times(factor, earlier[i - shift]);
      if (updated.length > current.length) [earlier, earlierDiscrepancy, shift] = [current, discrepancy, 0];
      current = updated;
    }
    return current;
  }

  const valueAt = (polynomial: readonly number[], x: number): number =>
    polynomial.reduce((value, coefficient) => times(value, x) ^ coefficient, 0);

  return (word) => {
    const sums = syndromesOf(word);
    const locator = errorLocator(sums);
    const count = locator.length - 1;
    if (2 * count > checks) return undefined;
    const errors: SymbolError[] = [];
    for (let at = 0; at < points.length && errors.length < count; at++) {
      const x = points[at];
      if (valueAt(locator, x) !== 0) continue;
      // The locator without this root is 0 at the other wrong points, so applied to the sums it leaves one term.
      const others = locator.slice(0, -1);
      for (let i = 1; i < count; i++) others[i] ^= times(others[i - 1], x);
      const term = others.reduce(
        (total, coefficient, i) => total ^ times(coefficient, sums[count - 1 - i]),
        0,
      );
      errors.push({ at, error: over(term, times(valueAt(others, x), exp[logWeights[at]])) });
    }
    return errors.length === count ? errors : undefined;
  };
}
