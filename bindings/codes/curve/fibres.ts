// Finds dual codewords of a code on a curve that involve as few whole fibres as possible.
import { invert, type Solver } from '../../algebra/elimination.js';
import { divide, multiply, productOfDifferences } from '../../algebra/field.js';
import { type Matrix, matrixOf, product } from '../../algebra/matrix.js';
import { ascending, without } from '../../lists.js';
import type { RepairMethod } from '../code.js';
import { schemeOfRecovery } from '../whole-shards.js';
import { type Curve, type Monomial, type Point, pointOf, valueAt } from './curve.js';
import { separatingMonomials, vanishingFunction } from './functions.js';

/** The points over one x: the shards that can take part in a repair, and the holes, which are all other points. */
interface Fibre {
  readonly x: number;
  readonly shards: number[];
  readonly holes: Point[];
}

function fibresOf(curve: Curve, shards: readonly Monomial[], indices: readonly number[]): Fibre[] {
  const members: number[][] = curve.fibres.map(() => []);
  for (const index of indices) members[shards[index].i].push(index);
  return members.map((present, x) => {
    const ys = present.map((index) => pointOf(curve, shards[index]).y);
    return { x, shards: present, holes: without(curve.fibres[x], ys).map((y) => ({ x, y })) };
  });
}

/**
 * On the N points of whole fibres, f / ∏ (x - x') over the other fibres is a dual codeword if f has
 * order at most N + 2g - 2 - m. Holes are avoided by a factor u of f that vanishes on them. This takes the
 * fibres of the lost shards, and then as few others as make N - order(u) reach a `size`.
 * @returns for each size, the non-zero values of u / ∏ (x - x'), by shard.
 */
export function dualMultipliers(
  curve: Curve,
  shards: readonly Monomial[],
  lost: readonly number[],
  available: readonly number[],
  solver: Solver,
): (size: number) => Map<number, number> | undefined {
  const { a } = curve;
  const pointAt = (index: number): Point => pointOf(curve, shards[index]);
  const all = fibresOf(curve, shards, [...lost, ...available]);
  const required = [...new Set(lost.map((index) => all[shards[index].i]))];
  const optional = without(all, required)
    .filter((fibre) => fibre.shards.length > 0)
    .sort((first, second) => first.holes.length - second.holes.length);

  return (size) => {
    const fibres = [...required];
    const rest = [...optional];
    const avoidHoles = () =>
      vanishingFunction(
        curve,
        fibres.flatMap(({ holes }) => holes),
        lost.map(pointAt),
        solver,
      );
    let u = avoidHoles();
    while (a * fibres.length - u.order < size) {
      if (rest.length === 0) return undefined;
      // A hole usually adds one to the order of u. Where it adds more, the loop goes round again.
      let missing = size - (a * fibres.length - u.order);
      while (missing > 0 && rest.length > 0) {
        const fibre = rest.shift() as Fibre;
        fibres.push(fibre);
        missing -= fibre.shards.length;
      }
      u = avoidHoles();
    }
    const xs = fibres.map(({ x }) => x);
    const entries = fibres.flatMap(({ x, shards: members }) => {
      const divisor = productOfDifferences(x, xs);
      return members.map((index) => [index, divide(u.at(pointAt(index)), divisor)] as const);
    });
    return new Map(entries.filter(([, multiplier]) => multiplier !== 0));
  };
}

/** The most losses that the method `fibres` handles. With more, it saves hardly any helpers. */
const MAX_LOSSES = 32;

/** The repair method `fibres`: whole fibres send their shards, about k - g for one loss where decoding takes k. */
export function fibreMethod(
  curve: Curve,
  shards: readonly Monomial[],
  k: number,
  solver: Solver,
): RepairMethod {
  const pointAt = (index: number): Point => pointOf(curve, shards[index]);
  return (lost, available) => {
    if (lost.length > MAX_LOSSES) return undefined;
    const separating = separatingMonomials(curve, lost.map(pointAt), solver);
    const size = separating[lost.length - 1].order + shards[k - 1].order + 2 - 2 * curve.genus;
    if (size - lost.length >= Math.min(k, available.length + 1)) return undefined;
    const multipliers = dualMultipliers(curve, shards, lost, available, solver)(size);
    if (!multipliers || multipliers.size - lost.length >= k) return undefined;
    const checksOn = (indices: readonly number[]): Matrix =>
      matrixOf(lost.length, indices.length, (row, at) =>
        multiply(valueAt(separating[row], pointAt(indices[at])), multipliers.get(indices[at]) as number),
      );
    const sources = without(ascending(multipliers.keys()), lost);
    return schemeOfRecovery({ matrix: product(invert(checksOn(lost), solver), checksOn(sources)), sources });
  };
}
