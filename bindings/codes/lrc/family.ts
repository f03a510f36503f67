import type { Family } from '../family.js';
import { type LrcParameters, type LrcSpec, lrcCode } from './lrc.js';

export const lrcFamily: Family<LrcParameters, LrcSpec> = {
  name: 'lrc',
  create: lrcCode,
  purpose: 'a repair reads a few shards; n is k + parities + groups',
  usualShape: { n: 16, k: 10 },
  nFollowsFrom: 'k + parities + groups',
  settings: {
    parities: { value: 'P', help: 'global parity shards', byDefault: '4', forms: ['integer'] },
    groups: {
      value: 'G',
      help: 'local groups, or their sizes, such as 4,3,3',
      byDefault: '2',
      forms: ['integer', 'list'],
    },
  },
  candidates: ({ n, k }) => [{ k, parities: n - k - 2, groups: 2 }],
};
