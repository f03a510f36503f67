// What encode and reshape share: the flags for writing a set, and what they say of the result.
import { basename } from 'node:path';
import { type EncodeReport, StoreError } from '../stores/index.js';
import type { Arguments, Flag, Outcome } from './arguments.js';
import { CODE_FLAGS } from './code-flags.js';
import { asFailure, EXIT, refusedValue } from './errors.js';
import { encryptionLines, independenceWarnings, privacyWarnings, survivalLines } from './spread.js';
import { codeName, count, shardList, shortened, size } from './text.js';

export const NEW_SET_FLAGS: Record<string, Flag> = {
  'allow-missing': { value: 'N', help: 'go on if stores fail, leaving up to N shards unwritten' },
  encrypt: { help: 'encrypt, with a key that any k shards give and fewer do not' },
  ...CODE_FLAGS,
  'piece-size': { value: 'BYTES', help: 'the unit of checksums and of reading (default: by size)' },
};

export function newSetOptions(given: Arguments) {
  return {
    overwrite: given.has('force'),
    encrypt: given.has('encrypt') || undefined,
    allowMissing: given.integer('allow-missing'),
    pieceSize: given.integer('piece-size'),
  };
}

/** Adds advice to the failure of one of several stores. `n` is the number of shards. */
export function suggestAllowMissing(error: unknown, given: Arguments, stores: number, n: number): never {
  if (!(error instanceof StoreError && stores > 1)) return refusedValue(error);
  const failure = asFailure(error);
  if (!given.has('allow-missing'))
    failure.notes.push('To go on past stores that fail, give --allow-missing N.');
  const share = Math.ceil(n / stores);
  if (share > 1) failure.notes.push(`--allow-missing counts shards, and a store takes up to ${share}.`);
  throw failure;
}

/** `what` begins the summary, as in "Encoded photos.tar". */
export function newSetOutcome(what: string, report: EncodeReport): Required<Outcome> {
  const { files, missing, removed, stores, n, directoriesMade } = report;
  const margin = report.tolerance - missing.length;
  const last = files[files.length - 1];
  const problems = stores.flatMap(({ problem }) => problem?.message ?? []);
  const unwritten = `Not written: ${shardList(missing)}. Run "shardmend repair" when the stores are back.`;
  const made =
    directoriesMade.length > 0
      ? [
          `Created ${directoriesMade.length > 1 ? 'the directories' : 'the directory'} ${directoriesMade.join(', ')}.`,
        ]
      : [];
  const leftovers = `Deleted ${count(removed.length, 'older shard')} of the same name, not counting those whose file names were reused.`;
  const lostProtection = report.encrypted
    ? 'had a key, and this one has none'
    : 'was encrypted, and this one is not';
  // A new directory beside old ones may be a typing mistake or an unmounted disk, so --quiet does not hide it.
  const unexpected = directoriesMade.length < stores.filter(({ shards }) => shards.length > 0).length;
  return {
    status: missing.length > 0 ? EXIT.degraded : EXIT.fine,
    report,
    warnings: [
      ...shortened(problems),
      ...(unexpected ? made : []),
      ...independenceWarnings(report),
      ...privacyWarnings(report),
      ...(report.lessProtected ? [`Warning: the earlier set of this name ${lostProtection}.`] : []),
      ...(missing.length > 0 ? [unwritten] : []),
    ],
    summary: [
      `${what} (${size(report.byteLength)}) as ${n} shards of ${size(report.fileSize)}:`,
      `  ${files[0]} ... ${stores.length > 1 ? last : basename(last)}`,
      `${margin > 0 ? `Any ${count(margin, 'shard')}` : 'No shard'} may be lost (${codeName(report.spec)}).`,
      ...encryptionLines(report),
      ...survivalLines(report),
      ...(unexpected ? [] : made),
      ...(removed.length > 0 ? [leftovers] : []),
    ],
  };
}
