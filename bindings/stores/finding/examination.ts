import { isDecodable } from '../../codes/recovery.js';
import type { ShardError } from '../../errors.js';
import { Job } from '../../io/job.js';
import { ascending, range } from '../../lists.js';
import { openSet } from '../../shards/reading/open-set.js';
import type { ShardSet } from '../../shards/reading/shard-set.js';
import type { Damage, SetReport, SourceReport } from '../../shards/reports.js';
import { type Scan, scan } from '../../shards/verify.js';
import { storeFailure } from '../client.js';
import { intactIn } from '../placement/spread.js';
import type { StoreError } from '../store-error.js';
import type { FoundFile } from './found-file.js';
import type { FoundSet } from './found-set.js';

/** What is known of the files of a set, whether it was seen here or where they live. */
export class Examination {
  readonly found: FoundSet;
  readonly shards: ShardSet;
  /** Read other than through `shards`. */
  bytesBeside = 0;
  private readonly damageBeside = new Map<FoundFile, Damage[]>();

  private constructor(found: FoundSet, shards: ShardSet) {
    this.found = found;
    this.shards = shards;
  }

  /** Reads the ends of the files. */
  static async open(found: FoundSet): Promise<Examination> {
    return new Examination(found, await openFiles(found, found.files));
  }

  get bytesRead(): number {
    return this.shards.bytesRead + this.bytesBeside;
  }

  /** The files that a scan would have to fetch. */
  get near(): FoundFile[] {
    return this.found.files.filter(({ file }) => !file.scan);
  }

  run<T>(work: (job: Job) => Promise<T>): Promise<T> {
    return inJob(this.found, work);
  }

  noteDamage(file: FoundFile, damage: Damage[]): void {
    if (damage.length > 0) this.damageBeside.set(file, damage);
  }

  /** Reads every byte here. */
  scanHere(done?: (dataEnd: number) => void, partial = false): Promise<Scan> {
    return this.run((job) => scan(job, this.shards, done, partial));
  }

  /**
   * Has every file checked, where it lives if that can be done. That tells only which files are damaged. So
   * unless those that are not determine the data, it is `undefined`: just `scanHere` can give the verdict.
   */
  async scan(done?: (dataEnd: number) => void, partial = false): Promise<Scan | undefined> {
    const { near, found } = this;
    if (near.length === found.files.length) return this.scanHere(done, partial);
    // A file that has lost its end is known to be damaged, and alone it cannot tell where its stripes lie.
    const far = found.files.filter(({ file, info }) => file.scan && info?.byteLength !== undefined);
    let scanned = 0;
    const [problem] = await Promise.all([
      this.scanNear(near),
      found.operation.atEachStore(far, async (file) => {
        await this.scanFar(file);
        done?.(Math.floor((this.shards.length * ++scanned) / far.length));
      }),
    ]);
    const intact = ascending(new Set(intactIn(found, this.report()).map(({ index }) => index)));
    if (problem?.code === 'DIGEST_MISMATCH' || !isDecodable(found.code, intact)) return undefined;
    return {
      problem: undefined,
      survivingBytes: this.shards.length,
      anyRecovered: true,
      gaps: [],
      irreplaceable: new Set(),
    };
  }

  report(): SetReport {
    const report = this.shards.report();
    const sources = report.sources.map((source): SourceReport => {
      const file = this.found.files[source.source];
      const damage = source.index === undefined ? undefined : this.damageBeside.get(file);
      const failure = file.failure && { unreachable: file.failure.message };
      return { ...source, ...failure, ...(damage && { status: 'damaged', damage }) };
    });
    const indicesOf = (wanted: (source: SourceReport) => unknown): Set<number> =>
      new Set(sources.filter(wanted).flatMap(({ index }) => index ?? []));
    const reached = indicesOf(({ unreachable }) => !unreachable);
    const known = indicesOf(() => true);
    const missing = range(0, report.n).filter((index) => !reached.has(index));
    const someAbsent = this.found.operation.clients.some(({ failure }) => failure);
    return {
      ...report,
      sources,
      missing,
      damaged: ascending(indicesOf(({ status }) => status === 'damaged')),
      unreachable: missing.filter((index) => someAbsent || known.has(index)),
      bytesRead: this.bytesRead,
    };
  }

  private async scanNear(files: readonly FoundFile[]): Promise<ShardError | undefined> {
    if (!files.some(({ info }) => info?.byteLength !== undefined)) return undefined;
    const shards = await openFiles(this.found, files);
    const { problem } = await this.run((job) => scan(job, shards, () => {}));
    for (const { source, status, damage } of shards.report().sources) {
      if (status === 'damaged') this.noteDamage(files[source], damage);
    }
    for (const [stripe, index] of shards.inconsistent) this.shards.inconsistent.set(stripe, index);
    for (const stripe of shards.doubted) this.shards.doubted.add(stripe);
    this.bytesBeside += shards.bytesRead;
    return problem;
  }

  private async scanFar(found: FoundFile): Promise<void> {
    try {
      const damage = await found.client.request((options) => found.file.scan?.(options));
      this.noteDamage(found, damage as Damage[]);
    } catch (error) {
      const { unreachable, reason } = found.recordFailure(storeFailure(error)) as StoreError;
      if (!unreachable)
        this.noteDamage(found, [{ kind: 'unreadable', offset: 0, length: found.file.size, message: reason }]);
    }
  }
}

function inJob<T>({ operation }: FoundSet, work: (job: Job) => Promise<T>): Promise<T> {
  return Job.run(async (job) => {
    job.configure(operation.jobOptions);
    return work(job);
  });
}

function openFiles(found: FoundSet, files: readonly FoundFile[]): Promise<ShardSet> {
  const sources = files.map(({ source }) => source);
  return inJob(found, (job) => openSet(job, sources));
}
