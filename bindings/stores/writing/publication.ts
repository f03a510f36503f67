import type { Code } from '../../codes/code.js';
import { isDecodable } from '../../codes/recovery.js';
import { ShardError } from '../../errors.js';
import type { ByteSink } from '../../io/types.js';
import { range, without } from '../../lists.js';
import type { StoreClient } from '../client.js';
import type { Operation } from '../operation.js';
import type { WriteOptions } from '../store.js';
import { StoreError } from '../store-error.js';
import { type Destination, destination, setsNowIn } from './destination.js';
import type { Predecessors } from './predecessors.js';
import type { Reservation } from './reservation.js';
import { Upload } from './upload.js';

/** An error names no more failed stores than this, beside the first. */
const MAX_NAMED_FAILURES = 8;

export function sinkOf(writeFrom: (chunks: readonly Uint8Array[]) => Promise<void>): ByteSink {
  return { writeFrom, write: (chunk) => writeFrom([chunk]) };
}

export interface PublicationPlan {
  readonly operation: Operation;
  readonly code: Code;
  /** All the stores of the new set, each once. Those that failed from the start have no reservation. */
  readonly clients: readonly StoreClient[];
  readonly reservations: readonly Reservation[];
  readonly predecessors: Predecessors;
  readonly allowMissing: number;
}

/**
 * The shards of a new set on their way into the stores. The steps are `open`, writing, `prepare` and `commit`,
 * followed by `cleanUp` on success or `rollBack` on failure. Only `cleanUp` deletes a shard of an older set, so
 * one whole version exists wherever the run is killed.
 */
export class Publication {
  /** By rising index. A shard whose store failed from the start has no upload. */
  readonly uploads: readonly Upload[];
  /** The paths of the obsolete shards that `cleanUp` deleted. */
  readonly removed: string[] = [];
  private readonly plan: PublicationPlan;
  private markers: Upload[] = [];

  constructor(plan: PublicationPlan) {
    this.plan = plan;
    const destinations = plan.reservations.flatMap((reservation) => reservation.destinations);
    this.uploads = destinations.sort((a, b) => a.index - b.index).map((to) => new Upload(to));
  }

  /** Opens the files, and returns a sink for each of the n shards. The sink of a missing shard discards its bytes. */
  async open(options: WriteOptions): Promise<ByteSink[]> {
    const { code, allowMissing } = this.plan;
    this.requireEnough();
    await this.forEachUpload((upload) =>
      upload.open({ ...options, like: code.secrecy ? undefined : upload.to.occupant }),
    );
    let missing = this.missing().length;
    const sinks = range(0, code.n).map(() => sinkOf(async () => {}));
    for (const upload of this.uploads) {
      sinks[upload.to.index] = sinkOf(async (chunks) => {
        if (upload.failure) return;
        await upload.write(chunks);
        if (upload.failure && ++missing > Math.min(allowMissing, code.tolerance)) this.requireEnough();
      });
    }
    return sinks;
  }

  /** Makes every file complete and durable, while none is visible yet. */
  prepare(): Promise<void> {
    return this.forEachUpload((upload) => upload.prepare());
  }

  /** Gives the files their names. An abort waits for this to end. */
  commit(markerName: string): Promise<void> {
    const { operation } = this.plan;
    operation.check();
    return operation.uninterrupted(async () => {
      await this.writeMarkers(markerName);
      await this.forEachUpload((upload) => upload.moveOccupant());
      await this.forEachUpload((upload) => upload.publish());
    });
  }

  /** Deletes the markers and the replaced shards, once the set with this id is committed. */
  cleanUp(set: string): Promise<void> {
    const { operation, reservations, allowMissing } = this.plan;
    return operation.uninterrupted(async () => {
      const failed = this.uploads.filter(({ failure }) => failure);
      await operation.atEachStore(failed, (upload) => upload.rollBack(upload.failure));
      // Rolling back a failed upload has given its occupant the usual name again.
      const replaced = this.uploads.flatMap(({ client, to, failure }) =>
        to.occupantMovesTo === undefined ? [] : { client, name: failure ? to.name : to.occupantMovesTo },
      );
      // The markers go first, or a later run could take the set for unfinished when it has become the only one.
      await this.removeMarkers(() => true);
      this.reportRemainingMarkers();
      const failures = await Promise.all([
        this.remove(replaced),
        ...reservations.map((reservation) => this.removeObsolete(reservation, set)),
      ]);
      await this.remove(
        reservations.flatMap(({ client, markers }) =>
          client.failure ? [] : markers.map((name) => ({ client, name })),
        ),
      );
      const failure = failures.find(Boolean);
      if (failure && (allowMissing === 0 || this.survivor())) throw failure;
    });
  }

  /** Leaves the stores as they were, as far as they allow. */
  rollBack(reason: unknown): Promise<void> {
    const { operation } = this.plan;
    return operation.uninterrupted(async () => {
      const attempted = this.uploads.filter(({ mayExist }) => mayExist);
      await operation.atEachStore(this.uploads, (upload) => upload.rollBack(reason));
      // A silent store may have kept its shard, or show it late. Its marker stays, so the next run may replace that.
      const uncertain = new Set(
        attempted.filter(({ mayExist, to }) => mayExist || to.listedBy.absent).map(({ to }) => to.listedBy),
      );
      await this.removeMarkers((client) => !uncertain.has(client));
    });
  }

  /** The destinations of the uploads that have not failed. */
  working(): Destination[] {
    return this.uploads.filter(({ failure }) => !failure).map(({ to }) => to);
  }

  /** The shards that will not be written, because their stores have failed. */
  missing(): number[] {
    const written = this.working().map(({ index }) => index);
    return without(range(0, this.plan.code.n), written);
  }

  private async forEachUpload(step: (upload: Upload) => Promise<void>): Promise<void> {
    await this.plan.operation.atEachStore(this.uploads, step);
    this.requireEnough();
  }

  /** The stores that have a working upload. */
  private receivers(): Set<StoreClient> {
    return new Set(this.working().map(({ listedBy }) => listedBy));
  }

  /** An old set that would pass for current in the failed stores, where no shard of the new set reveals its age. */
  private survivor(): ReturnType<Predecessors['survivorIn']> {
    const { clients, predecessors } = this.plan;
    const receivers = this.receivers();
    const failed = clients.filter((client) => client.failure && !receivers.has(client));
    return predecessors.survivorIn(new Set(failed), clients.length);
  }

  /** Throws, with the stores' own reasons, if so many of them have failed that the set must not be published. */
  private requireEnough(): void {
    const { code, allowMissing, clients } = this.plan;
    const missing = this.missing();
    const lost = `so ${missing.length} of the ${code.n} shards are missing`;
    let consequence: string[];
    if (missing.length > allowMissing) {
      consequence = allowMissing > 0 ? [`${lost}, and only ${allowMissing} may be`] : [];
    } else if (!isDecodable(code, without(range(0, code.n), missing))) {
      consequence = [`${lost}, and the rest cannot be decoded`];
    } else if (this.survivor()) {
      consequence = ['those stores hold enough of the old set for a decode to take it for the current one'];
    } else return;
    const [first, ...others] = clients.flatMap(({ failure }) => failure ?? []);
    const further = [...others.slice(0, MAX_NAMED_FAILURES).map(({ message }) => message), ...consequence];
    if (further.length === 0) throw first;
    throw new StoreError(first.code, first.store, [first.reason, ...further].join('; '), { cause: first });
  }

  /**
   * Local stores name all their files in one step. Others take a while, in which the run may be killed. So each
   * store first gets an empty marker file, which tells the next run that it may replace the shards that it finds.
   * A marker is only a convenience, so a failure to write one is ignored.
   */
  private async writeMarkers(name: string): Promise<void> {
    const receivers = [...this.receivers()];
    if (receivers.every(({ local }) => local)) return;
    this.markers = receivers.map((client) => new Upload(destination(0, client, name), false));
    await this.plan.operation.atEachStore(this.markers, async (marker) => {
      await marker.open({ sizeHint: 0 });
      await marker.publish();
    });
    // The marker's name holds the new set's id. So if that name is taken, this very run took it, in the same store.
    const alias = this.markers.find(({ failure }) => failure?.code === 'EXISTS')?.client.name;
    if (alias === undefined || receivers.length === 1) return;
    const message = `${alias} is another of these stores under a second name, so the two would be lost together`;
    throw new ShardError('UNSAFE_PLACEMENT', message, { store: alias });
  }

  private reportRemainingMarkers(): void {
    for (const { client, to, published, failure } of this.markers) {
      if (!published || !failure) continue;
      const reason = `${failure.reason}; delete ${to.name}, or the next encode may replace this set unasked`;
      client.recordFailure(new StoreError(failure.code, client.name, reason, { cause: failure }));
    }
  }

  private removeMarkers(where: (client: StoreClient) => boolean): Promise<void> {
    const markers = this.markers.filter(({ client }) => where(client));
    return this.plan.operation.atEachStore(markers, (marker) => marker.rollBack(undefined));
  }

  /** The labels are read again: through a link or a store's second name, a new shard may have an obsolete one's path. */
  private async removeObsolete(
    { client, obsolete }: Reservation,
    set: string,
  ): Promise<StoreError | undefined> {
    if (obsolete.length === 0) return undefined;
    try {
      const sets = await setsNowIn(this.plan.operation, client, obsolete);
      const files = obsolete.filter((name) => sets.get(name) !== set).map((name) => ({ client, name }));
      return await this.remove(files, this.removed);
    } catch (error) {
      return client.recordFailure(error);
    }
  }

  /** Deletes as many of the files as it can, and adds their paths to `removed`. Returns the first failure. */
  private async remove(
    files: readonly { client: StoreClient; name: string }[],
    removed: string[] = [],
  ): Promise<StoreError | undefined> {
    const failures: StoreError[] = [];
    await this.plan.operation.atEachStore(files, async ({ client, name }) => {
      try {
        await client.remove(name);
        removed.push(client.locate(name));
      } catch (error) {
        failures.push(client.recordFailure(error));
      }
    });
    return failures[0];
  }
}
