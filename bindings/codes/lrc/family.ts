import type { Family } from '../family.js';
import { type LrcParameters, type LrcSpec, lrcCode } from './lrc.js';
import { COSET_SIZES, tamoBargTolerance } from './tamo-barg.js';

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
    construction: { value: 'C', help: 'xorbas, azure or tamo-barg', byDefault: 'xorbas', forms: ['word'] },
  },
  candidates({ n, k }) {
    const withGroups = (groups: number) => ({ k, parities: n - k - groups, groups });
    // The smallest groups that leave a global parity, and survive half as many losses as an MDS code.
    const size = COSET_SIZES.find(
      (size) => n % size === 0 && n / size < n - k && 2 * tamoBargTolerance(n, k, size - 1) >= n - k,
    );
    return [
      withGroups(2),
      { ...withGroups(2), construction: 'azure' },
      ...(size && size <= k ? [{ ...withGroups(n / size), construction: 'tamo-barg' as const }] : []),
    ];
  },
};
