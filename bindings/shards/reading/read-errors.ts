// The errors for a stripe that cannot be recovered or repaired.
import { notRecoverable } from '../../codes/recovery.js';
import { ShardError } from '../../errors.js';
import type { Layout, StripeExtent } from '../../format/layout.js';
import { listIndices, range, without } from '../../lists.js';
import { reportOnFiles, type SetFiles } from './set-report.js';
import { listSome, readFailures, textModeCopies, unreachableAmong } from './source-lists.js';

/** The error for a stripe that the `usable` shards do not determine. */
export function lostStripe(set: SetFiles, stripe: number, usable: readonly number[]): ShardError {
  const { compiled, stripeSize } = set.layout;
  const { n, k } = compiled.code;
  const { code, details } = notRecoverable(compiled.code, usable);
  const missing = without(reportOnFiles(set).missing, usable);
  const damaged = without(details.missing as number[], missing);
  const repeated = range(0, n).filter((index) => new Set(set.copies[index].map(({ file }) => file)).size > 1);
  const strays = set.files
    .filter((file) => set.copyIn.has(file) && !set.copyIn.get(file) && !file.readError)
    .map((file) => file.title);
  const offset = set.layout.userLength(stripe * stripeSize);
  const where = damaged.length > 0 ? ` intact in stripe ${stripe} (data from byte ${offset})` : '';
  const parts = [
    code === 'TOO_FEW_SHARDS'
      ? `need ${k} of the ${n} shards but have ${usable.length}${where}`
      : `not every ${k} shards of this code determine the data, and the ${usable.length}${where || ' given'} do not`,
    missing.length > 0 && `missing: ${listIndices(missing)}`,
    damaged.length > 0 && `damaged there: ${listIndices(damaged)}`,
    repeated.length > 0 && `given more than once: ${listIndices(repeated)}`,
    strays.length > 0 && `not shards: ${listSome(strays)}`,
    textModeCopies([...set.labels.values()]),
    readFailures(set.files),
  ];
  return new ShardError(code, parts.filter(Boolean).join('; '), {
    ...details,
    missing,
    damaged,
    set: set.layout.set,
    ...(where && { stripe, offset }),
    ...unreachableAmong(set.files),
  });
}

export function digestMismatch(layout: Layout, extent: StripeExtent): ShardError {
  const offset = layout.userLength(extent.dataStart);
  return new ShardError(
    'DIGEST_MISMATCH',
    `the shards pass their checksums in stripe ${extent.number} (data from byte ${offset}) but do not ` +
      'agree with the digest or with each other: they were altered, or written by a faulty machine',
    { set: layout.set, stripe: extent.number, offset },
  );
}

export function disputedShares(layout: Layout, extent: StripeExtent): ShardError {
  const offset = layout.userLength(extent.dataStart);
  return new ShardError(
    'DIGEST_MISMATCH',
    `the shares or their checksums contradict each other in stripe ${extent.number} (data from byte ${offset}), ` +
      'so none can be rebuilt; the secret there is intact: decode it, and encode it anew',
    { set: layout.set, stripe: extent.number, offset },
  );
}
