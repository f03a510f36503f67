// Reed–Solomon codes defined by their parity checks: Σ x^r·c = 0 over all symbols c and their points x, for each r from
// 0 up. The first check says that the symbols XOR to zero, so the last unknown symbol needs no multiplication.
import { entryOf, type Matrix, matrixOf } from '../algebra/matrix.js';
import { lagrangeMatrix } from './lagrange.js';

/**
 * The matrix that gives the symbols at the `unknown` points from those at the `known` ones, using one check for each
 * unknown. Those checks give Σ f(x)·c = 0 for the polynomial f that is 1 at one unknown point and 0 at the rest.
 */
export function solveChecks(unknown: readonly number[], known: readonly number[]): Matrix {
  const values = lagrangeMatrix(unknown, known);
  return matrixOf(unknown.length, known.length, (row, column) => entryOf(values, column, row));
}

/** The matrix that XORs `count` regions. */
export function sumMatrix(count: number): Matrix {
  return matrixOf(1, count, () => 1);
}

/** Whether XORing `terms` regions is faster than a row of `products`. In Wasm a product costs over two XORs. */
export function sumIsCheaper(terms: number, products: number): boolean {
  return terms <= 2 * products;
}
