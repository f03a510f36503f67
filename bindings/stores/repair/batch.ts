// Writes rebuilt shards into stores, without ever destroying a file that is not that same shard.
import type { SetInfo } from '../../format/info.js';
import type { ByteSink } from '../../io/types.js';
import { groupBy } from '../../lists.js';
import { type StoreClient, storeFailure } from '../client.js';
import { PRIVATE } from '../disk.js';
import { FoundFile } from '../finding/found-file.js';
import { freeName, prefixOf, shardFileName } from '../names.js';
import type { Operation } from '../operation.js';
import type { Written } from '../reports.js';
import type { StoreFile } from '../store.js';
import { StoreError } from '../store-error.js';
import {
  type Destination,
  destination,
  inPlaceOf,
  occupantsOf,
  refuseInput,
  setsNowIn,
} from '../writing/destination.js';
import { sinkOf } from '../writing/publication.js';
import { Upload } from '../writing/upload.js';
import { RemnantTest } from './remnant.js';
import type { Target } from './targets.js';

/** The set that is being repaired. It is the same for every batch. */
export interface RepairContext {
  readonly operation: Operation;
  readonly info: SetInfo;
  readonly name: string;
  readonly secret: boolean;
  /** Another shard of the set, whose permissions and owner new files take. */
  readonly sibling: StoreFile | undefined;
  /** The paths of files to leave alone: they were out of reach, or are other shards that have lost their labels. */
  readonly foreign: ReadonlySet<string>;
  /** Further sources that the repair reads, which must not be overwritten. */
  readonly inputs?: readonly unknown[];
}

interface StagedShard {
  readonly target: Target;
  readonly upload: Upload;
  readonly written: Written;
  /** The file that it replaces or moves aside. */
  readonly old?: StoreFile;
  /** The shard takes the name of `old` only if that file passes this test. */
  readonly remnant?: RemnantTest;
  /** The same shard under a free name. It is written too, and published if the test fails. */
  readonly otherwise?: StagedShard;
}

/** Thrown by a batch's sinks to stop the rebuilding, once all of their stores have failed. */
export class NothingToWrite extends Error {}

/** Some shards that are rebuilt together. A store that fails on one of its files is given no more of them. */
export class RepairBatch {
  readonly done: { target: Target; upload: Upload; written: Written }[] = [];
  readonly failed: { target: Target; path: string; failure: StoreError }[] = [];
  private readonly context: RepairContext;
  private entries: StagedShard[] = [];
  private byIndex = new Map<number, StagedShard[]>();
  /** The number of uploads that have not failed. */
  private working = 0;

  constructor(context: RepairContext) {
    this.context = context;
  }

  /** Lists the stores again, and chooses a file name for each target. Returns the shards to rebuild. */
  async begin(targets: readonly Target[]): Promise<number[]> {
    const stores = [...groupBy(targets, ({ client }) => client)];
    const entries = await Promise.all(stores.map(([client, own]) => this.stageIn(client, own)));
    this.entries = entries.flat().sort((a, b) => a.target.index - b.target.index);
    this.byIndex = groupBy(this.entries, ({ target }) => target.index);
    this.working = this.entries.length;
    return [...this.byIndex.keys()];
  }

  /** Opens a sink that writes one shard to all of its targets. */
  async open(index: number): Promise<ByteSink> {
    const { info, secret, sibling } = this.context;
    const entries = this.byIndex.get(index) ?? [];
    const each = async (step: (entry: StagedShard) => Promise<void>): Promise<void> => {
      const live = entries.filter(({ upload }) => !upload.failure);
      await Promise.all(live.map(step));
      this.working -= live.filter(({ upload }) => upload.failure).length;
      if (this.working === 0) throw new NothingToWrite();
    };
    await each(({ upload, old, remnant }) => {
      const like = (remnant ? undefined : old) ?? sibling;
      return upload.open({ sizeHint: info.fileSize, like, mode: secret ? PRIVATE : like?.mode });
    });
    return sinkOf((chunks) =>
      each(({ upload, remnant }) => {
        remnant?.see(chunks);
        return upload.write(chunks);
      }),
    );
  }

  /** Publishes the files. Call it once all the shards have been written and checked. */
  async commit(): Promise<void> {
    const { operation } = this.context;
    const needless = new Set<StagedShard>();
    for (const entry of this.entries) {
      if (entry.otherwise) needless.add((await entry.remnant?.passes()) ? entry.otherwise : entry);
    }
    const ready = this.entries.filter((entry) => !needless.has(entry));
    const all = (step: (upload: Upload) => Promise<void>): Promise<void> => {
      const failing = new Set(
        ready.filter(({ upload }) => upload.failure).map(({ target }) => target.client),
      );
      const uploads = ready.filter(({ target }) => !failing.has(target.client)).map(({ upload }) => upload);
      return operation.atEachStore(uploads, step);
    };
    await all((upload) => upload.prepare());
    await this.refuseNewcomers(ready.filter(({ upload }) => !upload.failure));
    operation.check();
    await operation.uninterrupted(async () => {
      await all((upload) => upload.moveOccupant());
      await all((upload) => upload.publish());
    });
    for (const entry of ready) if (entry.upload.published) this.done.push(entry);
  }

  /** Drops whatever was not published. */
  end(reason: unknown): Promise<void> {
    const { operation } = this.context;
    for (const { target, upload, written } of this.entries) {
      if (upload.failure) this.failed.push({ target, path: written.path, failure: upload.failure });
    }
    const unfinished = this.entries.map(({ upload }) => upload).filter(({ published }) => !published);
    return operation.uninterrupted(() =>
      operation.atEachStore(unfinished, (upload) => upload.rollBack(reason)),
    );
  }

  /** A repair is long, and an `encode` may have put a good shard of another set where the damaged one was. */
  private async refuseNewcomers(entries: readonly StagedShard[]): Promise<void> {
    const { operation, info } = this.context;
    const displacing = entries.flatMap(({ target, old }) => (old ? { ...target, name: old.name } : []));
    const stores = [...groupBy(displacing, ({ client }) => client)];
    const check = async ([client, own]: (typeof stores)[number]): Promise<void> => {
      const names = own.map(({ name }) => name);
      // If the store is really out of order, publishing will say so.
      const sets = await setsNowIn(operation, client, names).catch((error) => void storeFailure(error));
      for (const { name, replaces } of own) {
        if ([undefined, info.set, replaces?.info?.set].includes(sets?.get(name))) continue;
        throw new StoreError('EXISTS', client.name, `another set has taken ${name} since the repair began`);
      }
    };
    await Promise.all(stores.map(check));
  }

  private async stageIn(client: StoreClient, targets: readonly Target[]): Promise<StagedShard[]> {
    const { operation, name, info } = this.context;
    const usualName = ({ index }: Target): string => shardFileName(name, index, info.n);
    try {
      const names = targets.filter(({ replaces }) => !replaces).map(usualName);
      const occupants =
        names.length > 0 ? await occupantsOf(operation, client, prefixOf(name), names) : new Map();
      const entries: StagedShard[] = [];
      for (const target of targets) {
        const usual = destination(target.index, client, target.replaces?.file.name ?? usualName(target));
        const entry = await this.entryFor(target, usual, occupants);
        entries.push(entry, ...(entry.otherwise ? [entry.otherwise] : []));
      }
      return entries;
    } catch (error) {
      const failure = client.recordFailure(error);
      for (const target of targets)
        this.failed.push({ target, path: client.locate(usualName(target)), failure });
      return [];
    }
  }

  /** Decides under which name a shard is written, and what becomes of a file that has its usual name. */
  private async entryFor(
    target: Target,
    usual: Destination,
    occupants: Map<string, StoreFile>,
  ): Promise<StagedShard> {
    const { operation, info, foreign, inputs = [] } = this.context;
    const { index, client, replaces, copy } = target;
    const entry = (to: Destination, more: Partial<Written> = {}): StagedShard => ({
      target,
      upload: new Upload(to),
      written: { index, path: to.path, replaced: to.replace === true, ...(copy && { copy }), ...more },
    });
    if (replaces) return { ...entry({ ...usual, replace: true }), old: replaces.file };
    const old = occupants.get(usual.name);
    if (!old) return entry(usual);
    refuseInput(usual.path, old, inputs);
    const beside = entry(destination(index, client, freeName(client.store, usual.name, occupants)), {
      insteadOf: usual.path,
    });

    const found =
      old.problem || foreign.has(usual.path) ? undefined : await new FoundFile(client, old).inspect();
    if (found && !found.failure) {
      const { info: held, problem, source } = found;
      if (held?.set === info.set && held.index === index)
        return { ...entry({ ...usual, replace: true }), old };
      if (problem?.code === 'NOT_A_SHARD' && client.store.rename) {
        const to = await inPlaceOf(operation, usual, old, occupants, '.damaged');
        const keptAs = to.client.locate(to.occupantMovesTo as string);
        const remnant = new RemnantTest(source, info.fileSize);
        return { ...entry(to, { keptAs }), old, remnant, otherwise: remnant.obvious ? undefined : beside };
      }
    }
    return beside;
  }
}
