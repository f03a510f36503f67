// The codes of Tamo and Barg, "A family of optimal locally recoverable codes". The points form cosets of r + 1,
// and g is the polynomial of degree r + 1 that is constant on each. The words are spanned by
// x^(m mod r)·g(x)^⌊m/r⌋ for m < k, so on a coset they have degree below r, and any r values give the last.
import type { Solver } from '../../algebra/elimination.js';
import { multiply, power, productOfDifferences } from '../../algebra/field.js';
import { entryOf, matrixOf } from '../../algebra/matrix.js';
import { range } from '../../lists.js';
import { checkInteger, expected } from '../../validate.js';
import {
  type Construction,
  type Counts,
  doesNotFit,
  type LrcShape,
  MAX_ASKED,
  MAX_POINTS,
  USUAL_GROUPS,
  USUAL_K,
  USUAL_PARITIES,
} from './construction.js';
import { localGroups } from './groups.js';

/** The sizes of the field's subspaces, and of the subgroups of its non-zero elements. */
export const COSET_SIZES = [2, 3, 4, 5, 8, 15, 16, 17, 32, 51, 64, 85, 128, 255, 256];
const FIELD_SIZE = 256;

interface CosetPoint {
  readonly x: number;
  readonly g: number;
  /** The factor on the stored value that makes the shards of a coset XOR to zero. */
  readonly scale: number;
}

function pointOf(size: number, coset: number, member: number): CosetPoint {
  if (size % 2 === 0) {
    const x = coset * size + member;
    return { x, g: coset === 0 ? 0 : productOfDifferences(x, range(0, size)), scale: 1 };
  }
  const x = power(2, coset + (MAX_POINTS / size) * member);
  return { x, g: power(x, size), scale: x };
}

/** The valid shape nearest to `asked`. A change of k counts double, and ties go to more global parities. */
function nearestTo(asked: Counts): Counts {
  const distance = ({ k, parities, groups }: Counts): number =>
    2 * Math.abs(k - asked.k) + Math.abs(parities - asked.parities) + Math.abs(groups - asked.groups);
  const shapes = COSET_SIZES.flatMap((size) =>
    range(1, Math.floor(FIELD_SIZE / size) + 1).flatMap((groups) => {
      const others = groups * (size - 1);
      return range(1, others).map((k) => ({ k, parities: others - k, groups }));
    }),
  );
  return shapes.reduce((best, shape) =>
    (distance(shape) - distance(best) || best.parities - shape.parities) < 0 ? shape : best,
  );
}

function checkShape({ k = USUAL_K, parities = USUAL_PARITIES, groups = USUAL_GROUPS }: LrcShape): Counts {
  if (Array.isArray(groups)) {
    throw new RangeError(
      expected('groups', 'a count for tamo-barg, whose groups are all of one size', groups),
    );
  }
  const asked = {
    k: checkInteger('k', k, 1, MAX_ASKED),
    parities: checkInteger('parities', parities, 1, MAX_ASKED),
    groups: checkInteger('groups', groups, 1, MAX_ASKED),
  };
  const n = asked.k + asked.parities + asked.groups;
  if (n <= FIELD_SIZE && COSET_SIZES.includes(n / asked.groups)) return asked;
  throw doesNotFit(
    `for tamo-barg, n = k + parities + groups must be at most ${FIELD_SIZE}, and n / groups a power of 2 or a divisor of ${MAX_POINTS}`,
    asked,
    nearestTo(asked),
  );
}

/** The most losses that any code can survive in which each data shard is rebuilt from r helpers. */
export function tamoBargTolerance(n: number, k: number, r: number): number {
  return n - k - Math.ceil(k / r) + 1;
}

export function tamoBarg(given: LrcShape, solver: Solver): Construction {
  const shape = checkShape(given);
  const { k, parities, groups } = shape;
  const n = k + parities + groups;
  const r = n / groups - 1;
  // With r points from one coset after another, the first k are independent, and so can be the data.
  const points = [
    ...range(0, k + parities).map((shard) => pointOf(r + 1, Math.floor(shard / r), shard % r)),
    ...range(0, groups).map((coset) => pointOf(r + 1, coset, r)),
  ];
  const generator = matrixOf(k, n, (m, shard) => {
    const { x, g, scale } = points[shard];
    return multiply(scale, multiply(power(x, m % r), power(g, Math.floor(m / r))));
  });
  const pivots = solver.reduce(generator, k, k);
  return {
    shape,
    parity: matrixOf(n - k, k, (row, column) => entryOf(generator, pivots[column], k + row)),
    groups: { local: localGroups(new Array(groups).fill(r), k + parities) },
    tolerance: () => tamoBargTolerance(n, k, r),
  };
}
