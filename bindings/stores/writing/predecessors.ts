import { ShardError } from '../../errors.js';
import type { ShardInfo } from '../../format/info.js';
import { groupBy } from '../../lists.js';
import { type StoreClient, storeFailure } from '../client.js';
import { prefixOf } from '../names.js';
import type { Operation } from '../operation.js';
import { StoreError } from '../store-error.js';
import { occupantsOf } from './destination.js';
import { type Reservation, shardsNamed } from './reservation.js';

/** The sets that had a new set's name when its writing began, and the checks that keep their replacement safe. */
export class Predecessors {
  /** One label of each set, by its id. */
  readonly sets: ReadonlyMap<string, ShardInfo>;
  private readonly name: string;
  private readonly reservations: readonly Reservation[];

  constructor(name: string, reservations: readonly Reservation[]) {
    this.name = name;
    this.reservations = reservations;
    this.sets = new Map(reservations.flatMap(({ labels }) => labels.map((label) => [label.set, label])));
  }

  /**
   * For a new set made from a stream that was empty. That is what a producer leaves when it fails at its start,
   * so it must not replace data. A file or a store that could not be read may hold data too.
   */
  refuseEmptyStream(someStoreFailed: boolean): void {
    const unlabelled = this.reservations.some(
      ({ labels, obsolete, destinations }) =>
        obsolete.length + destinations.filter(({ occupant }) => occupant).length > labels.length,
    );
    const holdsData = [...this.sets.values()].some(({ byteLength }) => byteLength !== 0);
    if (!holdsData && !unlabelled && !someStoreFailed) return;
    const message = `the input stream is empty, as if its producer had failed, so ${this.name} was not replaced`;
    throw new ShardError('EMPTY_INPUT', message, { name: this.name });
  }

  /** Refuses to go on if another run has stored a set of this name meanwhile, since publishing would delete it. */
  async refuseNewcomers(operation: Operation): Promise<void> {
    if (this.sets.size === 0) return;
    const working = this.reservations.filter(({ client }) => !client.absent);
    await operation.atEachStore(working, async ({ client }) => {
      const labels = await occupantsOf(operation, client, prefixOf(this.name))
        .then((files) => shardsNamed(operation, client, files.values(), this.name))
        // If the store is really out of order, publishing will say so.
        .catch((error) => void storeFailure(error));
      if ([...(labels?.values() ?? [])].every(({ set }) => this.sets.has(set))) return;
      throw new StoreError('EXISTS', client.name, `another run has stored ${this.name} since this one began`);
    });
  }

  /**
   * An old set that the `failed` stores may still hold so much of that it would pass for the current version.
   * A reader trusts a set without hearing from every store once it has more than n - k of its shards. A new set of
   * the same shape cannot miss that many stores, but one with a smaller k can.
   */
  survivorIn(failed: ReadonlySet<StoreClient>, storeCount: number): ShardInfo | undefined {
    const cleared = this.reservations.flatMap(({ client, labels }) => (failed.has(client) ? [] : labels));
    const clearedBySet = groupBy(cleared, ({ set }) => set);
    return [...this.sets.values()].find(({ set, n, k }) => {
      const elsewhere = n - new Set(clearedBySet.get(set)?.map(({ index }) => index)).size;
      const room = failed.size * Math.floor(n / storeCount) + Math.min(failed.size, n % storeCount);
      return Math.min(elsewhere, room) >= Math.max(k, n - k + 1);
    });
  }
}
