import { isDecodable } from '../../codes/recovery.js';
import type { ShardError } from '../../errors.js';
import { Job } from '../../io/job.js';
import { ascending } from '../../lists.js';
import { openSet } from '../../shards/reading/open/open-set.js';
import { ScanRecord } from '../../shards/reading/scan-record.js';
import type { ShardSet } from '../../shards/reading/shard-set.js';
import { rebuild } from '../../shards/rebuild.js';
import type { Damage, SetReport } from '../../shards/reports.js';
import { type Scan, scan } from '../../shards/scan.js';
import type { OpenSink } from '../../shards/stripes/shard-writer.js';
import { storeFailure } from '../client.js';
import { intactIn } from '../placement/spread.js';
import type { FoundFile } from './found-file.js';
import type { FoundSet } from './found-set.js';

/** Checks the files of a set, here or on the hosts that hold them. All findings go to the ledger of `shards`. */
export class Examination {
  readonly found: FoundSet;
  readonly shards: ShardSet;
  private readonly forRepair: boolean;
  private otherBytesRead = 0;
  /** What the last scan of all the files here has seen, if a repair is to follow. */
  private record: ScanRecord | undefined;

  private constructor(found: FoundSet, shards: ShardSet, forRepair: boolean) {
    this.found = found;
    this.shards = shards;
    this.forRepair = forRepair;
  }

  /** Reads the ends of the files. */
  static async open(found: FoundSet, { forRepair = false } = {}): Promise<Examination> {
    return new Examination(found, await openFiles(found, found.files), forRepair);
  }

  get bytesRead(): number {
    return this.shards.bytesRead + this.otherBytesRead;
  }

  /** The files whose stores cannot scan them, so that a scan has to fetch them. */
  get filesToFetch(): FoundFile[] {
    return this.found.files.filter(({ canScan }) => !canScan);
  }

  /** Counts bytes that were read other than through `shards`, such as helpers' payloads. */
  countBytesRead(bytes: number): void {
    this.otherBytesRead += bytes;
  }

  /** Notes the damage that a check of this file alone has found. */
  noteDamage(file: FoundFile, damage: Damage[]): void {
    this.shards.ledger.noteFoundElsewhere(this.shards.files[this.found.files.indexOf(file)], damage);
  }

  /** Fetches and checks every byte of every file. */
  scanHere(done?: (dataEnd: number) => void, partial = false): Promise<Scan> {
    const record = this.forRepair ? new ScanRecord(this.shards.copies) : undefined;
    this.record = record;
    return inJob(this.found, (job) => scan(job, this.shards, { done, partial, record }));
  }

  /** Writes the `wanted` shards by reading the others from here. Returns the repair methods used. */
  rebuildHere(
    wanted: readonly number[],
    openSink: OpenSink,
    done: (dataEnd: number) => void,
    partial: boolean,
  ): Promise<string[]> {
    const { record } = this;
    return inJob(this.found, (job) => rebuild(job, this.shards, wanted, openSink, { done, partial, record }));
  }

  /**
   * Has every file checked, on its own host where the store can do that. Such checks only tell which files are
   * damaged. So unless the intact files determine the data, the result is `undefined`, and `scanHere` must decide.
   */
  async scan(done?: (dataEnd: number) => void, partial = false): Promise<Scan | undefined> {
    const { filesToFetch, found } = this;
    if (filesToFetch.length === found.files.length) return this.scanHere(done, partial);
    // A file that has lost its end is known to be damaged, and cannot be scanned alone, as its length is unknown.
    const scannable = found.files.filter(({ canScan, info }) => canScan && info?.byteLength !== undefined);
    let scanned = 0;
    const [problem] = await Promise.all([
      this.scanByFetching(filesToFetch),
      found.operation.atEachStore(scannable, async (file) => {
        await this.scanInStore(file);
        done?.(Math.floor((this.shards.length * ++scanned) / scannable.length));
      }),
    ]);
    const refused = scannable.filter(({ canScan }) => !canScan);
    if (refused.length === found.files.length) return this.scanHere(() => {}, partial);
    const problems = [problem, await this.scanByFetching(refused)];
    const intact = ascending(new Set(intactIn(found, this.report()).map(({ index }) => index)));
    const { layout, ledger } = this.shards;
    // Which shards of an encrypted set may be rewritten depends on how many of them all are contradicted.
    if (layout.envelope && ledger.hasSuspectStripes) return undefined;
    if (problems.some((error) => error?.code === 'DIGEST_MISMATCH') || !isDecodable(found.code, intact))
      return undefined;
    return {
      problem: undefined,
      survivingBytes: layout.userLength(this.shards.length),
      anyRecovered: true,
      gaps: [],
      irreplaceable: new Set(),
    };
  }

  report(): SetReport {
    const { files, operation } = this.found;
    const report = this.shards.report({
      reasonFor: (position) => files[position].failure?.message,
      anyStoreAway: operation.clients.some(({ failure }) => failure),
    });
    return { ...report, bytesRead: this.bytesRead };
  }

  private async scanByFetching(files: readonly FoundFile[]): Promise<ShardError | undefined> {
    if (!files.some(({ info }) => info?.byteLength !== undefined)) return undefined;
    const shards = await openFiles(this.found, files);
    const { problem } = await inJob(this.found, (job) => scan(job, shards, { done() {} }));
    for (const { source, status, damage } of shards.report().sources) {
      if (status === 'damaged') this.noteDamage(files[source], damage);
    }
    this.shards.ledger.adoptStripesOf(shards.ledger);
    this.countBytesRead(shards.bytesRead);
    return problem;
  }

  private async scanInStore(found: FoundFile): Promise<void> {
    try {
      const damage = await found.client.request((options) => found.file.scan?.(options));
      this.noteDamage(found, damage as Damage[]);
    } catch (error) {
      if (found.noteIfHostIsTooOld(error)) return;
      const { unreachable, reason } = found.recordFailure(storeFailure(error));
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
