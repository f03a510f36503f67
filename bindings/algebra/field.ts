// GF(256) with polynomial 0x11D and generator 2. Addition is XOR.

function powersOfTwo(): Uint8Array {
  // Two periods, so that a sum of two logarithms needs no reduction.
  const powers = new Uint8Array(510);
  for (let exponent = 0, value = 1; exponent < 510; exponent++) {
    powers[exponent] = value;
    value = (value << 1) ^ (value & 0x80 ? 0x11d : 0);
  }
  return powers;
}

function logarithms(): Uint8Array {
  const logs = new Uint8Array(256);
  for (let exponent = 0; exponent < 255; exponent++) logs[EXP[exponent]] = exponent;
  return logs;
}

const EXP = /* @__PURE__ */ powersOfTwo();
const LOG = /* @__PURE__ */ logarithms();

export function multiply(a: number, b: number): number {
  return a === 0 || b === 0 ? 0 : EXP[LOG[a] + LOG[b]];
}

export function divide(a: number, b: number): number {
  if (b === 0) throw new RangeError('division by zero in GF(256)');
  return a === 0 ? 0 : EXP[LOG[a] + 255 - LOG[b]];
}

/** base^exponent for exponent ≥ 0, with 0^0 = 1. */
export function power(base: number, exponent: number): number {
  if (base === 0) return exponent === 0 ? 1 : 0;
  return EXP[(LOG[base] * exponent) % 255];
}

/** The exponent, below 255, for which 2^exponent = x. Zero has no logarithm, and gives 0, as 1 does. */
export function logarithm(x: number): number {
  return LOG[x];
}

/** 2^exponent, for an exponent from 0 to 509. */
export function exponential(exponent: number): number {
  return EXP[exponent];
}

/** A logarithm, not reduced modulo 255, of `productOfDifferences`. */
export function logOfDifferences(x: number, roots: readonly number[]): number {
  let exponent = 0;
  for (let at = 0; at < roots.length; at++) exponent += LOG[x ^ roots[at]];
  return exponent;
}

/** ∏ (x - root) over the roots other than x itself. */
export function productOfDifferences(x: number, roots: readonly number[]): number {
  return EXP[logOfDifferences(x, roots) % 255];
}
