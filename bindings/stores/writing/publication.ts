import type { Code } from '../../codes/code.js';
import { isDecodable } from '../../codes/recovery.js';
import { ShardError } from '../../errors.js';
import type { ByteSink } from '../../io/types.js';
import { range, without } from '../../lists.js';
import type { StoreClient } from '../client.js';
import type { Operation } from '../operation.js';
import type { WriteOptions } from '../store.js';
import { StoreError } from '../store-error.js';
import { destination, setsNowIn } from './destination.js';
import type { Reservation } from './reservation.js';
import { Upload } from './upload.js';

export function sinkOf(writeFrom: (chunks: readonly Uint8Array[]) => Promise<void>): ByteSink {
  return { writeFrom, write: (chunk) => writeFrom([chunk]) };
}

/** The shards of a new set on their way into the stores. They appear together, or are all taken back. */
export class Publication {
  /** By rising index. The shards of stores that failed from the start have none. */
  readonly uploads: readonly Upload[];
  readonly removed: string[] = [];
  private readonly operation: Operation;
  private readonly code: Code;
  private readonly reservations: readonly Reservation[];
  private readonly allowMissing: number;
  private markers: Upload[] = [];

  constructor(operation: Operation, code: Code, reservations: readonly Reservation[], allowMissing: number) {
    this.operation = operation;
    this.code = code;
    this.reservations = reservations;
    this.allowMissing = allowMissing;
    const destinations = reservations
      .flatMap((reservation) => reservation.destinations)
      .sort((a, b) => a.index - b.index);
    this.uploads = destinations.map((to) => new Upload(to));
  }

  /** Opens the files, and gives a sink for each of the n shards. */
  async open(options: WriteOptions): Promise<ByteSink[]> {
    this.requireEnough();
    await this.all((upload) =>
      upload.open({ ...options, like: this.code.secrecy ? undefined : upload.to.occupant }),
    );
    let missing = this.missing().length;
    const sinks = range(0, this.code.n).map(() => sinkOf(async () => {}));
    for (const upload of this.uploads) {
      sinks[upload.to.index] = sinkOf(async (chunks) => {
        if (upload.failure) return;
        await upload.write(chunks);
        if (upload.failure && ++missing > Math.min(this.allowMissing, this.code.tolerance))
          this.requireEnough();
      });
    }
    return sinks;
  }

  /** Every file is complete before the first gets its name, and has it before the old set goes. */
  async commit(marker: string): Promise<void> {
    await this.all((upload) => upload.prepare());
    this.operation.check();
    await this.operation.uninterrupted(async () => {
      await this.mark(marker);
      await this.all((upload) => upload.stepAside());
      await this.all((upload) => upload.publish());
    });
  }

  /** After `commit` of the set with this id. Returns the first failure to remove a file. */
  tidy(set: string): Promise<StoreError | undefined> {
    return this.operation.uninterrupted(async () => {
      const failed = this.uploads.filter(({ failure }) => failure);
      await this.operation.atEachStore(failed, (upload) => upload.undo(upload.failure));
      const replaced = this.uploads.flatMap(({ client, to, failure }) =>
        to.aside === undefined ? [] : { client, name: failure ? to.name : to.aside },
      );
      const earlier = this.reservations.flatMap(({ client, markers }) =>
        markers.map((name) => ({ client, name })),
      );
      // First, or a later run could take the set for unfinished when it has become the only one.
      await this.unmark(() => true);
      this.warnOfMarkers();
      const failures = await Promise.all([
        this.remove(replaced),
        ...this.reservations.map((reservation) => this.removeStale(reservation, set)),
      ]);
      await this.remove(earlier.filter(({ client }) => !client.failure));
      return failures.find(Boolean);
    });
  }

  undo(reason: unknown): Promise<void> {
    return this.operation.uninterrupted(async () => {
      const reached = new Set(this.uploads.filter(({ mayBeThere }) => mayBeThere));
      await this.operation.atEachStore(this.uploads, (upload) => upload.undo(reason));
      // A shard that a silent store has kept, or shows late, is then known to the next run for what it is.
      const doubtful = new Set(
        [...reached].filter(({ mayBeThere, to }) => mayBeThere || to.home.absent).map(({ to }) => to.home),
      );
      await this.unmark((client) => !doubtful.has(client));
    });
  }

  missing(): number[] {
    const written = this.uploads.filter(({ failure }) => !failure).map(({ to }) => to.index);
    return without(range(0, this.code.n), written);
  }

  private async all(step: (upload: Upload) => Promise<void>): Promise<void> {
    await this.operation.atEachStore(this.uploads, step);
    this.requireEnough();
  }

  private requireEnough(): void {
    const missing = this.missing();
    const { code, allowMissing } = this;
    if (missing.length <= allowMissing && isDecodable(code, without(range(0, code.n), missing))) return;
    const [first, ...others] = this.operation.clients.flatMap(({ failure }) => failure ?? []);
    if (others.length === 0 && allowMissing === 0) throw first;
    const reasons = [first.reason, ...others.slice(0, 8).map(({ message }) => message)];
    const limit =
      missing.length > allowMissing ? `only ${allowMissing} may be` : 'the rest cannot be decoded';
    if (allowMissing > 0)
      reasons.push(`so ${missing.length} of the ${code.n} shards are missing, and ${limit}`);
    throw new StoreError(first.code, first.store, reasons.join('; '), { cause: first });
  }

  /**
   * Local stores name their files in one step. Others take a while, in which the run may be killed, so an
   * empty file tells the next run that it may replace what it finds. It is only a help, and may fail.
   */
  private async mark(name: string): Promise<void> {
    const homes = new Set(this.uploads.filter(({ failure }) => !failure).map(({ to }) => to.home));
    if ([...homes].every(({ local }) => local)) return;
    this.markers = [...homes].map((client) => new Upload(destination(0, client, name), false));
    await this.operation.atEachStore(this.markers, async (marker) => {
      await marker.open({ sizeHint: 0 });
      await marker.publish();
    });
    // The name has the id of a set that nobody else knows, so only we can have taken it.
    const twin = this.markers.find(({ failure }) => failure?.code === 'EXISTS')?.client.name;
    if (twin === undefined || homes.size === 1) return;
    const message = `${twin} is another of these stores under a second name, so the two would be lost together`;
    throw new ShardError('UNSAFE_PLACEMENT', message, { store: twin });
  }

  private warnOfMarkers(): void {
    for (const { client, to, published, failure } of this.markers) {
      if (!published || !failure) continue;
      const reason = `${failure.reason}; delete ${to.name}, or the next encode may replace this set unasked`;
      client.recordFailure(new StoreError(failure.code, client.name, reason, { cause: failure }));
    }
  }

  private unmark(where: (client: StoreClient) => boolean): Promise<void> {
    const markers = this.markers.filter(({ client }) => where(client));
    return this.operation.atEachStore(markers, (marker) => marker.undo(undefined));
  }

  /** Through a link, or a second name for the store, a new shard may stand where a stale one was seen. */
  private async removeStale({ client, stale }: Reservation, set: string): Promise<StoreError | undefined> {
    if (stale.length === 0) return undefined;
    try {
      const sets = await setsNowIn(this.operation, client, stale);
      const old = stale.filter((name) => sets.get(name) !== set);
      return await this.remove(old.map((name) => ({ client, name, stale: true })));
    } catch (error) {
      return client.recordFailure(error);
    }
  }

  private async remove(files: readonly { client: StoreClient; name: string; stale?: boolean }[]) {
    let failure: StoreError | undefined;
    await this.operation.atEachStore(files, async ({ client, name, stale }) => {
      try {
        await client.remove(name);
        if (stale) this.removed.push(client.locate(name));
      } catch (error) {
        failure ??= client.recordFailure(error);
      }
    });
    return failure;
  }
}
