import type { Family } from '../family.js';
import {
  type AlgebraicGeometryParameters,
  type AlgebraicGeometrySpec,
  algebraicGeometryCode,
} from './algebraic-geometry.js';

export const algebraicGeometryFamily: Family<AlgebraicGeometryParameters, AlgebraicGeometrySpec> = {
  name: 'ag',
  create: algebraicGeometryCode,
  purpose: 'up to 4096 shards; needs a few more than k to decode',
  usualShape: { n: 512, k: 256 },
  settings: {},
  // Reed–Solomon handles up to 256 shards, and survives more losses.
  suits: ({ n }) => n > 256,
};
