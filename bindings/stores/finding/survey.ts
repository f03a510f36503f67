// Lists the stores and reads the labels of their files. `inventory.ts` sorts the result into sets.
import type { ShardInfo } from '../../format/info.js';
import type { StoreClient } from '../client.js';
import { diskFacts } from '../disk.js';
import { isFileOfSet, isMarker, isSystemFile, markerName, parseShardName, prefixOf } from '../names.js';
import type { GivenStore, Operation } from '../operation.js';
import type { ListOptions, StoreFile } from '../store.js';
import { StoreError } from '../store-error.js';
import { FoundFile } from './found-file.js';
import { CacheBudget } from './read-cache.js';

/** A survey may stop waiting for slow stores once no answer has come for this many ticks. */
const QUIET_TICKS = 5;
const TICK_MILLISECONDS = 100;
const SLOW = 'it was slow to answer';

/**
 * The files to look at: those of the sets with one name, those in local stores that are not named as shards,
 * or all. Files that the caller named one by one are always looked at.
 */
export type Scope = { name: string } | 'unnamed' | 'all';

export interface LookOptions {
  /** Whether the operation will read the data of these files. Small remote files are then fetched whole. */
  readsData?: boolean;
  /** Whether every set is wanted. There may be very many files, so small ones are closed once they are inspected. */
  inBulk?: boolean;
  /** Asked when answers have stopped coming. If it returns true, slow stores are left to finish unawaited. */
  isEnough?: () => boolean;
}

/** A store or a file that the survey has not read. */
export interface Omission {
  readonly client: StoreClient;
  /** `undefined` if the whole store could not be listed. */
  readonly fileName?: string;
  /** What reports call the store or file. */
  readonly path: string;
  readonly reason: string;
  /** The store's error. There is none for what is only slow, or is no regular file. */
  readonly failure?: StoreError;
  /** It is known to hold no shard: it is a directory, say, or does not exist. */
  readonly harmless?: boolean;
}

/** A file system's error repeats the path, which a list of skipped files already gives. */
function reasonOf({ cause, reason }: StoreError): string {
  const brief = (cause as { reason?: unknown } | undefined)?.reason;
  return typeof brief === 'string' ? brief : reason;
}

/** Whether to say nothing of a file that is no shard. A file that the caller named is always reported. */
function isIgnored(place: GivenStore, { name }: StoreFile): boolean {
  return !place.files && isSystemFile(name);
}

function isInScope(scope: Scope, fileName: string): boolean {
  if (scope === 'unnamed') return !parseShardName(fileName);
  return scope === 'all' || isFileOfSet(fileName, scope.name);
}

/** The progress of the survey in one of the places given. */
interface Visit {
  readonly place: GivenStore;
  readonly client: StoreClient;
  files: FoundFile[];
  readonly omissions: Omission[];
  /** What has been listed here so far. */
  readonly scopes: Scope[];
  /** How many searches have been asked for here, and have not ended. */
  searches: number;
  /** Why the place is of no use at all. */
  failure?: StoreError;
  /** Ends when the place has been searched in every scope asked for so far. */
  work: Promise<void>;
}

/** What the stores hold, as far as they have answered. All stores are asked side by side. */
export class Survey {
  readonly operation: Operation;
  /** Ends when every store has answered or failed. */
  finished: Promise<void> = Promise.resolve();
  /** Counts listings and files as they are answered, so that a caller can tell whether anything is new. */
  answers = 0;
  private readonly markers: { client: StoreClient; name: string }[] = [];
  private readonly visits: Visit[];
  private readonly budget = new CacheBudget();
  private readonly firstLabels = new Map<string, ShardInfo>();
  private looksUnderWay = 0;

  constructor(operation: Operation) {
    this.operation = operation;
    this.visits = operation.places.map((place) => ({
      place,
      client: place.client,
      files: [],
      omissions: [],
      scopes: [],
      searches: 0,
      work: Promise.resolve(),
    }));
  }

  /** Whether every store has answered or failed. */
  get complete(): boolean {
    return this.looksUnderWay === 0;
  }

  /** The stores that are still being searched. One that has answered for a name may be slow to list all its files. */
  get unfinishedStores(): StoreClient[] {
    return this.visits.flatMap(({ client, searches }) => (searches > 0 ? client : []));
  }

  /** The files whose ends have been read, in the order of the stores. One file may appear under several names. */
  get files(): FoundFile[] {
    return this.visits.flatMap(({ place, files }) =>
      files.filter(
        ({ inspected, failure, info, file }) => inspected && !failure && (info || !isIgnored(place, file)),
      ),
    );
  }

  get omissions(): Omission[] {
    return this.visits.flatMap(({ client, files, omissions, scopes }) => [
      ...(scopes.length > 0 ? omissions : [{ client, path: client.name, reason: SLOW }]),
      ...files
        .filter(({ inspected, failure }) => failure || !inspected)
        .map(({ file, path, failure }) => ({
          client,
          fileName: file.name,
          path,
          reason: failure ? reasonOf(failure) : SLOW,
          failure,
        })),
    ]);
  }

  /** The empty files which say that the run that wrote the set with this id did not finish. */
  markersOf(id: string): { client: StoreClient; name: string }[] {
    return this.markers.filter(({ name }) => name.endsWith(markerName('', id)));
  }

  /** Throws the first failure if no store could be used. */
  requireSomeStore(): void {
    if (this.visits.every(({ failure }) => failure)) throw this.visits[0].failure;
  }

  /** Adds the files in `scope` to the survey. No file is read twice, and no store that has failed is asked again. */
  async look(scope: Scope, options: LookOptions = {}): Promise<void> {
    this.looksUnderWay++;
    for (const visit of this.visits) visit.searches++;
    this.finished = this.operation
      .atEachStore(this.visits, (visit) => {
        visit.work = visit.work
          .then(() => this.search(visit, scope, options))
          .finally(() => visit.searches--);
        return visit.work;
      })
      .then(() => {
        this.looksUnderWay--;
      });
    const { isEnough } = options;
    if (!isEnough) return this.finished;

    let timer: ReturnType<typeof setInterval> | undefined;
    let answers = this.answers;
    let quietTicks = 0;
    const enough = new Promise<void>((resolve) => {
      timer = setInterval(() => {
        quietTicks = this.answers === answers ? quietTicks + 1 : 0;
        answers = this.answers;
        if (quietTicks === QUIET_TICKS && isEnough()) resolve();
      }, TICK_MILLISECONDS);
    });
    await Promise.race([this.finished, enough]).finally(() => clearInterval(timer));
  }

  private async search(visit: Visit, scope: Scope, { readsData, inBulk }: LookOptions): Promise<void> {
    const { client, place, scopes } = visit;
    if (visit.failure || (place.files && scopes.length > 0) || (scope === 'unnamed' && !client.local)) return;
    const added: FoundFile[] = [];
    for (const file of await this.list(visit, scope)) {
      this.operation.closeLater(file);
      if (isMarker(file)) this.markers.push({ client, name: file.name });
      else if (!file.problem) added.push(new FoundFile(client, file));
      else if (!isIgnored(place, file)) this.omit(visit, file.name, file.problem, diskFacts(file).irregular);
    }
    visit.files = visit.files.concat(added);
    scopes.push(scope);
    this.answers++;
    await this.operation.each(added, async (found) => {
      // A file that can be scanned where it lives may never have to be fetched.
      await found.inspect({ budget: this.budget, readsData: readsData && !found.file.scan, inBulk });
      this.shareFields(found);
      this.answers++;
      if (inBulk && client.local && found.isSmall) await found.release();
    });
    this.operation.check();
    if (place.files && added.length > 0 && added.every(({ failure }) => failure))
      visit.failure = added[0].failure;
  }

  /** The files in `scope` that no earlier scope has covered. */
  private async list(visit: Visit, scope: Scope): Promise<readonly StoreFile[]> {
    const { client, place, scopes } = visit;
    try {
      if (place.files) return await this.listNamed(visit, place.files);
      const isWanted = (name: string): boolean =>
        isInScope(scope, name) && !scopes.some((earlier) => isInScope(earlier, name));
      const hints: ListOptions = {};
      if (typeof scope === 'object') hints.prefix = prefixOf(scope.name);
      else if (scope === 'unnamed') hints.names = diskFacts(client.store).fileNames?.()?.filter(isWanted);
      return (await client.list(hints)).filter(({ name }) => isWanted(name));
    } catch (error) {
      const failure = client.recordFailure(error);
      client.absent = true;
      visit.failure = failure;
      visit.omissions.push({ client, path: client.name, reason: reasonOf(failure), failure });
      return [];
    }
  }

  private async listNamed(visit: Visit, names: readonly string[]): Promise<StoreFile[]> {
    const byName = new Map((await visit.client.list({ names })).map((file) => [file.name, file]));
    for (const name of names) if (!byName.has(name)) this.omit(visit, name, 'there is no such file', true);
    const listed = names.flatMap((name) => byName.get(name) ?? []);
    if (listed.length === 0)
      visit.failure = new StoreError('NOT_FOUND', visit.client.name, 'it has no such file');
    return listed;
  }

  private omit({ client, omissions }: Visit, fileName: string, reason: string, harmless?: boolean): void {
    omissions.push({ client, fileName, path: client.locate(fileName), reason, harmless });
  }

  /** Has the labels of one set share their strings and their spec, which would otherwise take most of the memory. */
  private shareFields({ info }: FoundFile): void {
    if (!info) return;
    const first = this.firstLabels.get(info.set);
    if (!first) this.firstLabels.set(info.set, info);
    else {
      info.set = first.set;
      if (first.created) info.created = first.created;
      if (JSON.stringify(info.spec) === JSON.stringify(first.spec)) info.spec = first.spec;
    }
  }
}
