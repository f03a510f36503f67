// Tells new, empty stores from the paths of disks that are not mounted. Shards written to such a path land on the
// parent disk, and are hidden once the real disk is mounted again.
import type { Code } from '../../codes/code.js';
import { isDecodable } from '../../codes/recovery.js';
import { storeFailure } from '../client.js';
import { listSets } from '../list.js';
import { parseShardName } from '../names.js';
import type { Operation } from '../operation.js';
import { sharingFileSystems } from '../placement/spread.js';
import { StoreError } from '../store-error.js';
import type { Reservation } from './reservation.js';

/** Directories with no shards that share a file system, unlike the others, and without which the new set is lost. */
async function bareMountPoints(code: Code, reservations: readonly Reservation[]): Promise<Reservation[]> {
  const sharing = new Set(sharingFileSystems(reservations.map(({ client }) => client)).flat());
  const bare: Reservation[] = [];
  for (const reservation of reservations) {
    if (!sharing.has(reservation.client) || reservation.labels.length > 0) continue;
    const files = await reservation.client.list().catch((error) => void storeFailure(error));
    if (files?.every(({ name }) => !parseShardName(name))) bare.push(reservation);
  }
  const elsewhere = reservations.flatMap((one) => (bare.includes(one) ? [] : one.destinations));
  const indices = elsewhere.map(({ index }) => index);
  return bare.length === 0 || isDecodable(code, indices) ? [] : bare;
}

/**
 * The reservations of the stores that may be written to. A directory that is absent, or looks like a bare mount
 * point, is taken for a store that is away if a set in the other stores lacks shards. Its failure is recorded.
 */
export async function withoutUnmounted(
  operation: Operation,
  code: Code,
  reservations: readonly Reservation[],
): Promise<readonly Reservation[]> {
  const suspects = new Set([
    ...reservations.filter(({ exists, destinations }) => !exists && destinations.length > 0),
    ...(await bareMountPoints(code, reservations)),
  ]);
  const others = reservations.filter((reservation) => !suspects.has(reservation));
  if (suspects.size === 0 || !others.some(({ exists }) => exists)) return reservations;

  const { engine, signal } = operation.jobOptions;
  const stores = others.map(({ client }) => client.store);
  const sets = await listSets(stores, { engine, signal, timeout: operation.timeout });
  const incomplete = sets.find(({ shards, n, state }) => shards < n && state !== 'superseded');
  if (!incomplete) return reservations;

  const evidence = `some shards of ${incomplete.name ?? incomplete.files[0]} were not found`;
  for (const { client, exists } of suspects) {
    const reason = exists
      ? `it is empty and shares a file system with another store, and ${evidence}; is its disk mounted? If so, repair or remove that set first`
      : `it does not exist, and ${evidence}; is its disk mounted? If it is a new store, create the directory first`;
    client.recordFailure(new StoreError('NOT_FOUND', client.name, reason));
  }
  return others;
}
