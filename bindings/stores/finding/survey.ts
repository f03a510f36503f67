import { type StoreClient, storeFailure } from '../client.js';
import { diskFacts } from '../disk.js';
import { isMarker, prefixOf } from '../names.js';
import type { GivenStore, Operation } from '../operation.js';
import type { Skipped } from '../reports.js';
import type { StoreFile } from '../store.js';
import { StoreError } from '../store-error.js';
import { FoundFile } from './found-file.js';

/** Stores that lag are left behind once no answer has come for this many ticks. */
const QUIET_TICKS = 5;
const TICK_MILLISECONDS = 100;

/** Beside a file's name, the system's few words say all. */
function reasonOf({ cause, reason }: StoreError): string {
  const brief = (cause as { reason?: unknown } | undefined)?.reason;
  return typeof brief === 'string' ? brief : reason;
}

/** What was found in one place. */
interface Findings {
  readonly place: GivenStore;
  files: FoundFile[];
  /** Why it is of no use at all. */
  failure?: StoreError;
  skipped: Skipped[];
  listed: boolean;
}

/** Lists the stores and reads the labels of their files, all stores side by side. Each file counts once. */
export class Survey {
  readonly operation: Operation;
  readonly finished: Promise<void>;
  complete = false;
  /** Those of runs of `encode` that did not finish. */
  readonly markers: { client: StoreClient; name: string }[] = [];
  private readonly findings: Findings[];
  private readonly inspected = new Set<FoundFile>();

  /** With `name`, remote stores are asked only for the files that are called so. */
  constructor(operation: Operation, name?: string) {
    this.operation = operation;
    this.findings = operation.places.map((place) => ({ place, files: [], skipped: [], listed: false }));
    const visits = this.findings.map((found) => ({ client: found.place.client, found }));
    this.finished = operation
      .atEachStore(visits, ({ found }) => this.visit(found, name))
      .then(() => {
        this.complete = true;
      });
    this.finished.catch(() => {});
  }

  /** Those that answered so far, in the order of the stores. */
  get files(): FoundFile[] {
    const seen = new Set<string>();
    const positions = new Map(this.operation.clients.map((client, at) => [client, at]));
    const isNew = ({ client, file, info }: FoundFile): boolean => {
      const identity = diskFacts(file).identity ?? `${positions.get(client)}/${file.name}`;
      // Different shards are different files, whatever their inodes say.
      return seen.size < seen.add(`${info?.set} ${info?.index} ${file.size} ${identity}`).size;
    };
    return this.findings
      .flatMap(({ files }) => files)
      .filter((file) => this.inspected.has(file) && !file.failure && isNew(file));
  }

  get skipped(): Skipped[] {
    const late = 'it was slow to answer';
    return this.findings.flatMap(({ place, files, skipped, listed }) => [
      ...(listed ? skipped : [{ name: place.client.name, reason: late }]),
      ...files.flatMap((file) => {
        if (file.failure) return { name: file.path, reason: reasonOf(file.failure) };
        return this.inspected.has(file) ? [] : { name: file.path, reason: late };
      }),
    ]);
  }

  /** Throws the first failure if no store could be used. */
  requireSome(): void {
    if (this.findings.every(({ failure }) => failure)) throw this.findings[0].failure;
  }

  /** Waits for all the stores, or until answers have stopped coming and those at hand are `enough`. */
  async until(enough: () => boolean): Promise<void> {
    let timer: ReturnType<typeof setInterval> | undefined;
    let answers = 0;
    let quiet = 0;
    const lull = new Promise<void>((resolve) => {
      timer = setInterval(() => {
        quiet = this.inspected.size === answers ? quiet + 1 : 0;
        answers = this.inspected.size;
        if (quiet === QUIET_TICKS && enough()) resolve();
      }, TICK_MILLISECONDS);
    });
    await Promise.race([this.finished, lull]).finally(() => clearInterval(timer));
  }

  private async visit(found: Findings, name: string | undefined): Promise<void> {
    const { client, files: names } = found.place;
    for (const file of await this.list(found, names || client.local || !name ? undefined : prefixOf(name))) {
      this.operation.closeLater(file);
      if (file.problem) found.skipped.push({ name: client.locate(file.name), reason: file.problem });
      else if (isMarker(file)) this.markers.push({ client, name: file.name });
      else found.files.push(new FoundFile(client, file));
    }
    found.listed = true;
    await this.operation.each(found.files, async (file) => this.inspected.add(await file.inspect()));
    this.operation.check();
    if (names && found.files.length > 0 && found.files.every(({ failure }) => failure)) {
      found.failure = found.files[0].failure;
    }
  }

  private async list(found: Findings, prefix: string | undefined): Promise<readonly StoreFile[]> {
    const { client, files: names } = found.place;
    try {
      const files = await client.list({ prefix, names });
      if (!names) return files.filter(({ name }) => name.startsWith(prefix ?? ''));
      const byName = new Map(files.map((file) => [file.name, file]));
      for (const name of names.filter((wanted) => !byName.has(wanted))) {
        found.skipped.push({ name: client.locate(name), reason: 'there is no such file' });
      }
      const listed = names.flatMap((name) => byName.get(name) ?? []);
      if (listed.length === 0)
        found.failure = new StoreError('NOT_FOUND', client.name, 'it has no such file');
      return listed;
    } catch (error) {
      found.failure = client.recordFailure(storeFailure(error));
      client.absent = true;
      found.skipped.push({ name: client.name, reason: reasonOf(found.failure) });
      return [];
    }
  }
}
