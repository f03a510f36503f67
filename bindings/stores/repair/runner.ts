import { ifDecodable } from '../../codes/recovery.js';
import { ascending } from '../../lists.js';
import type { OpenSink } from '../../shards/stripes/shard-writer.js';
import type { Examination } from '../finding/examination.js';
import type { FoundFile } from '../finding/found-file.js';
import { shortId } from '../names.js';
import { aliasesByWrites } from '../placement/aliases.js';
import { intactIn } from '../placement/spread.js';
import type { Written } from '../reports.js';
import type { Destination } from '../writing/destination.js';
import { HelperFailure, rebuildAssisted } from './assisted.js';
import { NothingToWrite, RepairBatch, type RepairContext } from './batch.js';
import { Disclosure } from './disclosure.js';
import { type Assisted, chooseAssisted } from './route.js';
import { type Target, Targets } from './targets.js';

/**
 * Writes a repair's targets, batch by batch. A batch either writes something, or rules out a helper or a
 * store, so the batches come to an end.
 */
export class RepairRunner {
  readonly written: Written[] = [];
  readonly failed: RepairBatch['failed'] = [];
  readonly methods = new Set<string>();
  private readonly examination: Examination;
  private readonly targets: Targets;
  private readonly disclosure: Disclosure;
  /** Whether some stripes are lost. No helper can assist with such a set, and extra copies of it are of no use. */
  private readonly incomplete: boolean;
  private readonly context: RepairContext;
  private readonly newFiles: Destination[] = [];
  private readonly failedHelpers = new Set<FoundFile>();

  constructor(
    examination: Examination,
    targets: Targets,
    disclosure: Disclosure,
    name: string,
    incomplete: boolean,
  ) {
    const { found, shards } = examination;
    this.examination = examination;
    this.targets = targets;
    this.incomplete = incomplete;
    this.disclosure = disclosure;
    const unlabelledShards = examination
      .report()
      .sources.filter(({ source, index }) => index !== undefined && !found.files[source].info);
    this.context = {
      operation: found.operation,
      info: shards.layout.info(shards.length),
      name,
      secret: found.hasSecretShards,
      sibling: found.members.find(({ file }) => file.mode !== undefined)?.file,
      foreign: new Set([
        ...unlabelledShards.map(({ source }) => found.files[source].path),
        ...found.files.flatMap(({ failure, path }) => (failure ? path : [])),
        ...found.skipped.map((skipped) => skipped.name),
      ]),
    };
  }

  /** Writes the missing and damaged shards, and then any extra copies that let more stores be lost. */
  async run(done: (dataEnd: number) => void): Promise<void> {
    for (let next = this.targets.repairs(); next.length > 0; next = this.targets.repairs()) {
      await this.runBatch(next, done);
    }
    for (let next = this.copies(); next.length > 0; next = this.copies()) await this.runBatch(next, done);
  }

  /** The extra copies that a repair would write now. A copy of a share is not worth disclosing the secret. */
  copies(): Target[] {
    const copies = this.incomplete ? [] : this.targets.copies();
    if (this.disclosure.allowed || copies.length === 0) return copies;
    const lost = [...new Set(copies.map(({ index }) => index))];
    return ifDecodable(() => chooseAssisted(this.examination, lost, this.helpers(), this.disclosure))
      ? copies
      : [];
  }

  /** The intact files that can still be asked to help. */
  private helpers(): ReturnType<typeof intactIn> {
    const { examination } = this;
    const intact = intactIn(examination.found, examination.report());
    return intact.filter(({ found }) => !this.failedHelpers.has(found) && !found.client.absent);
  }

  /** The targets to write now, and the plan for them if helpers are to assist. */
  private route(targets: readonly Target[]): { now: readonly Target[]; assisted?: Assisted } {
    if (this.incomplete) return { now: targets };
    const helpers = this.helpers();
    // An intact shard is simply copied. A share is not: after a failed read, copying would fetch the other shares.
    const copyable = new Set(this.disclosure.allowed ? helpers.map(({ index }) => index) : []);
    const rebuilding = targets.filter(({ index }) => !copyable.has(index));
    const lost = ascending(new Set(rebuilding.map(({ index }) => index)));
    const assisted =
      lost.length > 0 ? chooseAssisted(this.examination, lost, helpers, this.disclosure) : undefined;
    return { now: assisted ? rebuilding : targets, assisted };
  }

  private async runBatch(targets: readonly Target[], done: (dataEnd: number) => void): Promise<void> {
    const { now, assisted } = this.route(targets);
    const batch = new RepairBatch(this.context);
    let reason: unknown;
    try {
      const wanted = await batch.begin(now);
      if (wanted.length > 0) {
        const methods = await this.rebuild(wanted, assisted, (index) => batch.open(index), done);
        await batch.commit();
        for (const method of batch.done.length > 0 ? methods : []) this.methods.add(method);
      }
    } catch (error) {
      reason = error;
      if (!(error instanceof HelperFailure || error instanceof NothingToWrite)) throw error;
      if (error instanceof HelperFailure && !error.canBeFetched) this.failedHelpers.add(error.helper);
    } finally {
      await batch.end(reason);
    }
    for (const { target, upload, written } of batch.done) {
      if (!written.replaced) this.newFiles.push(upload.to);
      this.targets.written.push(target);
      this.written.push(written);
    }
    for (const failure of batch.failed) {
      this.targets.exclude(failure.target.client);
      this.failed.push(failure);
    }
    this.targets.addAliases(await aliasesByWrites(this.examination.found, this.newFiles));
  }

  /** Rebuilds the `wanted` shards into their sinks. Returns the names of the repair methods used. */
  private async rebuild(
    wanted: readonly number[],
    assisted: Assisted | undefined,
    openSink: OpenSink,
    done: (dataEnd: number) => void,
  ): Promise<string[]> {
    const { examination } = this;
    if (!assisted) return examination.rebuildHere(wanted, openSink, done, this.incomplete);
    await rebuildAssisted(
      { ...assisted, examination, allowDisclosure: this.disclosure.allowed },
      openSink,
      done,
    );
    return [assisted.plan.method];
  }
}

/** Whether a repair with the default options would copy intact shards, which it does only if more stores may then be lost. */
export function repairWouldCopy(examination: Examination): boolean {
  const { found } = examination;
  const name = found.name ?? shortId(found.info.set);
  const targets = new Targets(found, examination.report(), {
    name,
    output: undefined,
    allowDisclosure: false,
  });
  if (targets.copies().length === 0) return false;
  return (
    new RepairRunner(examination, targets, new Disclosure(found, false), name, false).copies().length > 0
  );
}
