// GF(256) for additive FFTs, with its elements numbered as they are stored.
import { divide, multiply } from '../../algebra/field.js';
import type { FftField } from '../fft/field.js';

function build(): FftField {
  const [log, exp] = [new Uint16Array(256), new Uint16Array(255)];
  for (let exponent = 0, value = 1; exponent < 255; exponent++, value = multiply(value, 2)) {
    exp[exponent] = value;
    log[value] = exponent;
  }
  // ŝ_0(x) = x, and ŝ_(j+1)(x) is ŝ_j(x)·(ŝ_j(x) + 1), scaled to be 1 at 2^(j+1). See ../fft/field.ts.
  const twiddles = [Uint8Array.from(log.keys())];
  const slopes = [1];
  for (let level = 1; level < 8; level++) {
    const products = twiddles[level - 1].map((value) => multiply(value, value ^ 1));
    twiddles.push(products.map((value) => divide(value, products[1 << level])));
    slopes.push(divide(slopes[level - 1], products[1 << level]));
  }
  return {
    order: 255,
    log,
    exp,
    twiddle: (level, point) => twiddles[level][point],
    slope: (level) => slopes[level],
    factor: (element) => element,
  };
}

let field: FftField | undefined;

export function fftField(): FftField {
  field ??= build();
  return field;
}
