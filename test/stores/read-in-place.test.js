// HTTP and S3 files are read straight into the stripes, which keeps large operations within their memory.
import { setImmediate } from 'node:timers/promises';
import { expect, test, vi } from 'vitest';
import { split } from '../../bindings/index.js';
import { RemoteFile } from '../../bindings/stores/http/remote-file.js';
import { httpStore } from '../../bindings/stores/index.js';
import { seeded } from '../support/random.js';
import { expectBytes } from '../support/shards.js';
import { decoded } from './memory-store.js';

/** A store for `bytes`, whose `fetch` ignores aborts. `bodyOf` may hold back the bytes of a range. */
function served(bytes, name, bodyOf = (range) => range) {
  const fetch = async (_, { headers }) => {
    const [first, last] = headers.get('range').match(/\d+/g).map(Number);
    const init = { status: 206, headers: { 'content-range': `bytes ${first}-${last}/${bytes.length}` } };
    return new Response(bodyOf(bytes.slice(first, last + 1)), init);
  };
  return httpStore(`http://127.0.0.1/${name}`, { fetch });
}

test('a decode makes new arrays only for the labels', async () => {
  const data = seeded(1).bytes(600_000);
  const shards = await split(data, { code: 'rs', n: 3, k: 2 });
  const stores = shards.map((shard, index) => served(shard, `f.${index}.shard`));
  const read = vi.spyOn(RemoteFile.prototype, 'read');
  expectBytes((await decoded(stores)).bytes, data);
  expect(Math.max(...read.mock.calls.map(([, length]) => length))).toBeLessThanOrEqual(1024);
  read.mockRestore();
});

test("bytes that arrive after an abort never reach the reader's memory", async () => {
  let deliver;
  const late = (range) =>
    new ReadableStream({
      start(controller) {
        deliver = () => controller.enqueue(range);
      },
    });
  const store = served(new Uint8Array(100).fill(7), 'f', (range) => (range.length > 1 ? late(range) : range));
  const [file] = await store.list();
  const control = new AbortController();
  const target = new Uint8Array(50);
  const reading = file.readInto(0, [target], { signal: control.signal });
  await setImmediate();
  control.abort(new Error('timed out'));
  deliver();
  await expect(reading).rejects.toThrow('timed out');
  expectBytes(target, new Uint8Array(50));
});
