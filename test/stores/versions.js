// Sets with chosen times, placed as stale stores, repairs and killed runs leave them.
import { newSetId, randomSetId } from '../../bindings/format/set-id.js';
import { splitWithThreads } from '../../bindings/shards/split.js';
import { seeded } from '../support/random.js';
import { indices } from '../support/shards.js';

export const dayOf = (day) => new Date(Date.UTC(2027, 0, day)).toISOString();

/** A set written on a day of January 2027, or one with no time. `seed` decides its data. */
export async function version(day, code, { length = 3000, seed = day ?? 99, id } = {}) {
  const data = seeded(seed).bytes(length);
  const chunks = indices(code.n).map(() => []);
  const sinks = chunks.map((own) => ({ write: (chunk) => own.push(chunk) }));
  const set = id ?? (day === undefined ? randomSetId() : newSetId([], Date.parse(dayOf(day))));
  await splitWithThreads(undefined, data, sinks, code, {}, { set });
  const files = chunks.map((own) => new Uint8Array(Buffer.concat(own)));
  return {
    set,
    data,
    files,
    /** Puts shard i in store i mod m, for the shards `which`. `mark` makes the names NAME.0-2.shard. */
    place(stores, which = indices(code.n), { name = 'f', mark = '' } = {}) {
      for (const index of which) {
        stores[index % stores.length].files.set(`${name}.${index}${mark}.shard`, files[index]);
      }
      return this;
    },
  };
}
