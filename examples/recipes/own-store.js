// A store of your own, which keeps its files in a Map. Its methods could as well be asynchronous.
import assert from 'node:assert/strict';
import { encodeToStores, repairStores } from 'shardmend/stores';

function mapStore(name, files = new Map()) {
  return {
    name,
    list: () =>
      [...files].map(([name, blob]) => ({
        name,
        size: blob.size,
        read: async (offset, length) =>
          new Uint8Array(await blob.slice(offset, offset + length).arrayBuffer()),
      })),
    // A file must appear whole when its sink is closed, and not before: a repair may still need the good stripes of
    // the damaged shard that it replaces.
    write(name) {
      const chunks = [];
      return { write: (chunk) => chunks.push(chunk), close: () => files.set(name, new Blob(chunks)) };
    },
    remove: (name) => files.delete(name),
  };
}

const stores = ['a', 'b', 'c'].map((name) => mapStore(name));
await encodeToStores(new Uint8Array(1000), stores, { code: 'rs', n: 3, k: 2 }, { name: 'zeros' });
stores[1] = mapStore('d');
assert.equal((await repairStores(stores)).written[0].path, 'd/zeros.1.shard');
