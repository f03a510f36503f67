import { totalLength } from '../bytes.js';
import { ShardError } from '../errors.js';
import { hasShardExtension } from '../format/file-names.js';
import type { ShardInfo } from '../format/info.js';
import { Job, type Write } from '../io/job.js';
import type { Sink } from '../io/types.js';
import type { KeyOptions } from '../shards/encryption/options.js';
import { joinWithThreads } from '../shards/join.js';
import { checkFlag } from '../validate.js';
import { diskFacts } from './disk.js';
import type { FoundFile } from './finding/found-file.js';
import { type FoundSet, findSet, type SetOptions } from './finding/found-set.js';
import { provenanceOf } from './finding/provenance.js';
import { checkThreads, Operation, type Places, type StoresOptions, type ThreadOptions } from './operation.js';
import { withSpread } from './placement/spread.js';
import type { StoresReport } from './reports.js';
import type { StoreFile } from './store.js';
import { sinkOf } from './writing/publication.js';

/** The options that apply to the decoding of every set, also in `decodeAllSets`. */
export const DECODE_KEYS = ['partial', 'threads', 'key'];

/** The options of `decodeFromStores`. */
export interface DecodeOptions extends StoresOptions, SetOptions, ThreadOptions, KeyOptions {
  /** Start at this byte of the data. Default: 0. */
  offset?: number;
  /** Decode only this many bytes. Default: all the rest. */
  length?: number;
  /** Where data is lost, write zeros and go on. The report lists those places as `gaps`. */
  partial?: boolean;
}

/** The set that is about to be decoded. */
export interface ChosenSet {
  /** The name that most of its files go by. It comes from the stores, so check it before using it as a path. */
  name: string | undefined;
  /** What the labels of one of its shards say. */
  info: ShardInfo;
  /** Whether the data is a secret, which its shards hide: the set is encrypted, or its code is `ramp`. */
  secret: boolean;
  /** The set's shard files. */
  files: StoreFile[];
  /** Other files that were seen and are shards, or are named so. In `decodeAllSets`, it includes `files`. */
  others: StoreFile[];
}

/** Opens the sink for a set, once it is known which set that is. */
export type SinkOpener = (set: ChosenSet) => Sink | Promise<Sink>;

export function checkDecodeOptions(options: DecodeOptions): void {
  checkThreads(options);
  checkFlag('partial', options.partial);
}

/** The files that an output must not replace. */
export function shardFilesAmong(files: readonly FoundFile[]): StoreFile[] {
  return files.filter(({ info, file }) => info || hasShardExtension(file.name)).map(({ file }) => file);
}

export function chosenSet({ name, info, code, members }: FoundSet, others: StoreFile[]): ChosenSet {
  const secret = code.secrecy !== undefined || members.some((found) => found.info?.encrypted);
  return { name, info, secret, files: members.map(({ file }) => file), others };
}

/**
 * Runs `work` on the stores that answered promptly. If those prove too few, waits for the rest and runs `work`
 * again. `isLast` tells `work` that there will be no further attempt.
 */
export async function withLateStores<T>(
  first: FoundSet,
  work: (set: FoundSet, isLast: boolean) => Promise<T>,
): Promise<T> {
  if (first.provisional) {
    try {
      return await work(first, false);
    } catch (error) {
      if (!(error instanceof ShardError)) throw error;
    }
  }
  const set = await first.withAllAnswers();
  return work(set, true).catch((error) => Promise.reject(set.explain(error)));
}

function decodeInto(
  first: FoundSet,
  sink: unknown,
  write: Write,
  options: DecodeOptions,
): Promise<StoresReport> {
  let written = 0;
  let writing: Promise<void> | undefined;
  const counting = (chunks: readonly Uint8Array[]): Promise<void> => {
    written += totalLength(chunks);
    writing = Promise.resolve(write(chunks));
    return writing;
  };
  return withLateStores(first, async (set, isLast) => {
    await writing;
    const { offset, length } = options;
    const range =
      written === 0
        ? { offset, length }
        : { offset: (offset ?? 0) + written, length: length === undefined ? length : length - written };
    // Threads write without passing through `counting`, so a second attempt could not tell where they stopped.
    const files = set.members.map(({ file }) => file);
    const threads = isLast && written === 0 ? diskFacts(sink).threads : undefined;
    const runThreads = threads?.('decode', checkThreads(options), files, [sink]);
    const sources = set.files.map(({ source }) => source);
    // A gap must not be left while a late store may still fill it.
    const { jobOptions, key } = set.operation;
    const joinOptions = { ...jobOptions, ...range, key, partial: isLast && options.partial };
    const report = await joinWithThreads(
      runThreads,
      sources,
      sinkOf(counting),
      joinOptions,
      provenanceOf(set),
    );
    return withSpread(set, options.partial ? { gaps: [], ...report } : report);
  });
}

/** Decodes a set that has been found into a sink, which is closed on success and aborted on failure. */
export function decodeSet(found: FoundSet, sink: Sink, options: DecodeOptions): Promise<StoresReport> {
  return Job.run(async (job) => {
    const write = job.output('sink', sink);
    job.configure({ signal: found.operation.jobOptions.signal });
    return decodeInto(found, sink, write, options);
  });
}

/**
 * Decodes one set from stores into a sink, in constant memory. Every byte is confirmed by the digest before it is
 * written. Only the shards that are needed are read, so damage in the others goes unnoticed.
 *
 * A name means its newest set, and an older set is never returned in its place. Slow and dead stores are not waited
 * for if the others can decode the set and rule out a newer one. If a store that may hold a newer set fails or times
 * out, decoding goes on, and the report names that store in `mayHoldNewer`.
 *
 * @param stores The stores to search. `{ store, files }` stands for only those files of a store.
 * @param sink Where the data goes, or a function that is given the set and opens the sink. The sink is closed on
 * success and aborted on failure.
 * @throws `ShardError` with `NOT_A_SHARD`, `NO_SUCH_SET`, `MIXED_SETS` or `UNSUPPORTED_FORMAT` if no single set can
 * be chosen. `ShardError` with `TOO_FEW_SHARDS`, `UNDECODABLE`, `DAMAGED_SHARD` or `DIGEST_MISMATCH` if the data is
 * lost; `details.superseded` then lists any older sets. `KEY_REQUIRED` or `AUTHENTICATION_FAILED` if `key` is missing
 * or wrong, or encrypted data was forged. `StoreError` if no store, or no file of the set, can be read.
 * @example
 * ```js
 * import { directoryStore, fileSink } from 'shardmend/node';
 * import { decodeFromStores, encodeToStores } from 'shardmend/stores';
 *
 * const stores = ['a', 'b', 'c'].map((path) => directoryStore(path));
 * await encodeToStores(new Uint8Array(1000), stores, { code: 'rs', n: 3, k: 2 }, { name: 'zeros' });
 * const report = await decodeFromStores(stores, fileSink('zeros.bin'), { set: 'zeros' });
 * if (report.mayHoldNewer.length > 0) console.warn('This may not be the newest version.');
 * ```
 */
export function decodeFromStores(
  stores: Places,
  sink: Sink | SinkOpener,
  options: DecodeOptions = {},
): Promise<StoresReport> {
  return Job.run(async (job) => {
    const given = typeof sink === 'function' ? undefined : job.output('sink', sink);
    job.configure({ signal: options?.signal });
    return Operation.run(stores, options, ['set', 'offset', 'length', ...DECODE_KEYS], async (operation) => {
      checkDecodeOptions(options);
      const found = await findSet(operation, options.set, { skipSlowStores: true, readsData: true });
      const own = new Set(found.members);
      const others = shardFilesAmong(found.inventory.files.filter((file) => !own.has(file)));
      const opened = typeof sink === 'function' ? await sink(chosenSet(found, others)) : sink;
      const report = await decodeInto(found, opened, given ?? job.output('sink', opened), options);
      // A store that was not waited for may have answered by now, and the sink can still be aborted.
      if (found.provisional) found.refreshed();
      return report;
    });
  });
}
