import { type Family, USUAL_SHAPE } from '../family.js';
import { type ReedSolomonParameters, type ReedSolomonSpec, reedSolomonCode } from './reed-solomon.js';

export const reedSolomonFamily: Family<ReedSolomonParameters, ReedSolomonSpec> = {
  name: 'rs',
  create: reedSolomonCode,
  purpose: 'Reed-Solomon: the least storage, the most speed',
  usualShape: USUAL_SHAPE,
  settings: {
    matrix: {
      value: 'M',
      help: 'vandermonde, cauchy, zfec, fast, or JSON rows',
      byDefault: 'vandermonde',
      forms: ['word', 'rows'],
    },
  },
  followsStores: true,
  shapeOf({ matrix }) {
    if (!Array.isArray(matrix) || !Array.isArray(matrix[0])) return undefined;
    return { n: matrix[0].length + matrix.length, k: matrix[0].length };
  },
};
