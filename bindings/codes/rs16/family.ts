import type { Family } from '../family.js';
import { type ReedSolomon16Parameters, type ReedSolomon16Spec, reedSolomon16Code } from './rs16.js';

export const reedSolomon16Family: Family<ReedSolomon16Parameters, ReedSolomon16Spec> = {
  name: 'rs16',
  create: reedSolomon16Code,
  purpose: 'Reed-Solomon for up to 65,536 shards',
  usualShape: { n: 512, k: 384 },
  settings: {
    variant: {
      value: 'V',
      help: 'reed-solomon-simd, leopard or jam',
      byDefault: 'reed-solomon-simd',
      forms: ['word'],
    },
  },
  suits: ({ n }) => n > 256,
};
