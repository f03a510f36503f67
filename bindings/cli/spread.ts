// What a report says about the stores that hold a set, for people.
import type { SetInfo } from '../index.js';
import type { Spread } from '../stores/index.js';
import { count, nameList } from './text.js';

/** How many stores may be lost, how many can decrypt, and which are not used. Of a single store there is nothing to say. */
export function survivalLines(report: Spread & { missing: number[]; damaged?: number[] }): string[] {
  const { stores, storesSurvived, storesToDecrypt, missing, damaged = [] } = report;
  if (stores.length < 2) return [];
  // While shards are lacking, a store without any may have lost them, and is not merely unused.
  const complete = missing.length + damaged.length === 0;
  const unused = stores.flatMap(({ name, shards, problem }) =>
    complete && shards.length === 0 && !problem ? name : [],
  );
  const used = count(stores.length - unused.length, 'store');
  const someLost = stores.some(({ shards, problem }) => shards.length === 0 && (problem || !complete));
  const noMargin = someLost ? 'No further store may be lost.' : `None of the ${used} may be lost.`;
  return [
    storesSurvived === 0 ? noMargin : `Any ${storesSurvived} of the ${used} may be lost.`,
    ...(storesToDecrypt
      ? [
          `It takes ${storesToDecrypt === 1 ? 'only' : 'at least'} ${count(storesToDecrypt, 'store')} to decrypt.`,
        ]
      : []),
    ...(unused.length > 0 ? [`Not used for this set: ${nameList(unused)}.`] : []),
  ];
}

/** For an intact set in working stores: how to undo a repair that has let fewer stores decrypt it. */
export function reshapeAdvice({ stores, storesToDecrypt, n, k }: Spread & SetInfo): string[] {
  if (storesToDecrypt === undefined || stores.some(({ problem }) => problem)) return [];
  const withEvenSpread = Math.ceil(k / Math.ceil(n / stores.length));
  return storesToDecrypt < withEvenSpread
    ? ['Some stores hold extra shards. After "shardmend reshape", it would take more stores to decrypt.']
    : [];
}

/** Who can decrypt a set, if it is encrypted. */
export function encryptionLines(report: SetInfo): string[] {
  const { encrypted, keyRequired, n, k, tolerance } = report;
  if (!encrypted) return [];
  if (keyRequired)
    return ['Encrypted with a key. Without it nobody can decrypt, and the data is lost: keep a copy.'];
  const enough =
    tolerance === n - k
      ? `any ${count(k, 'shard')}`
      : `some groups of ${k} shards, and any ${n - tolerance},`;
  return [`Encrypted, with no key to lose: ${enough} can decrypt, and fewer than ${k} cannot.`];
}

/** For an encrypted set that one store can decrypt. */
export function privacyWarnings({ storesToDecrypt, k }: Spread & SetInfo): string[] {
  if (storesToDecrypt !== 1) return [];
  if (k === 1) return ['Warning: with k = 1, every shard can decrypt by itself. Use --key-file.'];
  return [
    `Warning: whoever has ${k} of these files can decrypt them, and they are in one place. Hand them out to different holders, or use --key-file.`,
  ];
}

/** Warnings about stores that seem separate, but would be lost together. */
export function independenceWarnings({ aliases = [], sharedFileSystems = [] }: Spread): string[] {
  return [
    ...aliases.map(
      ({ name, sameAs }) =>
        `Warning: ${name} lists the very same files as ${sameAs}, so the two are counted as one store under two names.`,
    ),
    ...sharedFileSystems.map(
      (names) =>
        `Warning: ${nameList(names)} are on one file system, unlike the other directories, and would be lost together. Check that every disk is mounted.`,
    ),
  ];
}

export function survivalWarnings(report: Spread): string[] {
  const { storesSurvived, storesSurvivedAtBest } = report;
  const now =
    storesSurvived === 0
      ? 'may not survive the loss of one more store'
      : `is only sure to survive the loss of ${count(storesSurvived, 'more store')}`;
  const belowBest = `Warning: this set ${now}. If it were complete and well spread, it would survive the loss of any ${count(storesSurvivedAtBest, 'store')}.`;
  return [...independenceWarnings(report), ...(storesSurvived < storesSurvivedAtBest ? [belowBest] : [])];
}
