import { totalLength } from '../bytes.js';
import { ShardError } from '../errors.js';
import type { ShardInfo } from '../format/info.js';
import { Job, type Write } from '../io/job.js';
import type { Sink } from '../io/types.js';
import { joinWithThreads } from '../shards/join.js';
import { checkFlag } from '../validate.js';
import { diskFacts } from './disk.js';
import { chooseSet, type FoundSet, type SetOptions, surveyFor } from './finding/found-set.js';
import type { Survey } from './finding/survey.js';
import { checkThreads, Operation, type Places, type StoresOptions, type ThreadOptions } from './operation.js';
import { withSpread } from './placement/spread.js';
import type { StoresReport } from './reports.js';
import type { StoreFile } from './store.js';
import { sinkOf } from './writing/publication.js';

const KEYS = ['set', 'offset', 'length', 'partial', 'threads'];

export interface DecodeOptions extends StoresOptions, SetOptions, ThreadOptions {
  /** Only these bytes of the data. */
  offset?: number;
  length?: number;
  /** Where data is lost, give zeros and go on. The report lists those places as `gaps`. */
  partial?: boolean;
}

/** The set that is about to be decoded. */
export interface ChosenSet {
  /** The name that most of its files go by. */
  name: string | undefined;
  /** What one of its shards says. */
  info: ShardInfo;
  /** Whether its code hides the data. */
  secret: boolean;
  /** Its shards. */
  files: StoreFile[];
  /** Other files in the stores that are shards, or are named so. */
  others: StoreFile[];
}

function describe({ name, info, code, members }: FoundSet, survey: Survey): ChosenSet {
  const own = new Set(members);
  const others = survey.files.filter(
    (found) => !own.has(found) && (found.info || found.path.endsWith('.shard')),
  );
  const [files, otherFiles] = [members, others].map((list) => list.map(({ file }) => file));
  return { name, info, secret: code.secrecy !== undefined, files, others: otherFiles };
}

/**
 * Runs `work` on the stores that answered promptly. If those prove too few, it waits for the rest and runs it
 * again. `work` is told whether that is still possible.
 */
export async function withLateStores<T>(
  survey: Survey,
  first: FoundSet,
  work: (set: FoundSet, isLast: boolean) => Promise<T>,
): Promise<T> {
  let set = first;
  try {
    if (first.hurried) {
      try {
        return await work(first, false);
      } catch (error) {
        if (!(error instanceof ShardError)) throw error;
      }
      await survey.finished;
      set = chooseSet(survey, first.info.set);
    }
    return await work(set, true);
  } catch (error) {
    throw set.explain(error);
  }
}

function decodeSet(survey: Survey, first: FoundSet, sink: unknown, write: Write, options: DecodeOptions) {
  let written = 0;
  let writing: Promise<void> | undefined;
  const counting = (chunks: readonly Uint8Array[]): Promise<void> => {
    written += totalLength(chunks);
    writing = Promise.resolve(write(chunks));
    return writing;
  };
  return withLateStores(survey, first, async (set, isLast) => {
    await writing;
    const { offset, length } = options;
    const range =
      written === 0
        ? { offset, length }
        : { offset: (offset ?? 0) + written, length: length === undefined ? length : length - written };
    // Threads write past `counting`, so no second attempt could tell where they left off.
    const files = set.members.map(({ file }) => file);
    const threads = isLast && written === 0 ? diskFacts(sink).threads : undefined;
    const runThreads = threads?.('decode', checkThreads(options), files, [sink]);
    const sources = set.files.map(({ source }) => source);
    // No gap is left while a late store may yet fill it.
    const jobOptions = { ...survey.operation.jobOptions, ...range, partial: isLast && options.partial };
    const report = await joinWithThreads(runThreads, sources, sinkOf(counting), jobOptions);
    return withSpread(set, options.partial ? { gaps: [], ...report } : report);
  });
}

/**
 * Decodes a set from stores into a sink, in constant memory. Stores that are slow or dead are not waited for
 * while the others suffice. `sink` may be a function, which is called once the set is known.
 */
export function decodeFromStores(
  stores: Places,
  sink: Sink | ((set: ChosenSet) => Sink | Promise<Sink>),
  options: DecodeOptions = {},
): Promise<StoresReport> {
  return Job.run(async (job) => {
    const given = typeof sink === 'function' ? undefined : job.output('sink', sink);
    job.configure({ signal: options?.signal });
    return Operation.run(stores, options, KEYS, async (operation) => {
      checkThreads(options);
      checkFlag('partial', options.partial);
      const survey = await surveyFor(operation, options.set, true);
      const set = chooseSet(survey, options.set);
      const opened = typeof sink === 'function' ? await sink(describe(set, survey)) : sink;
      return decodeSet(survey, set, opened, given ?? job.output('sink', opened), options);
    });
  });
}
