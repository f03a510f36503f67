import { expect } from 'vitest';
import { assistStream, verifyShards } from '../../bindings/index.js';
import { decodeFromStores, encodeToStores } from '../../bindings/stores/index.js';
import { seeded } from '../support/random.js';
import { expectBytes, indices } from '../support/shards.js';

export const SIX = { code: 'rs', n: 6, k: 4 };

/** Faults for `failing`: a call that hangs, and one that is rejected. */
export const never = () => new Promise(() => {});
export const broken = () => Promise.reject(new Error('the cable is out'));

/**
 * A store in a `Map`, which counts the bytes that leave it. `staged`, `renames` and `far` give it the optional
 * abilities. `around(call, effect, name)` may be set, to delay or fail any call before or after its effect.
 */
export function memoryStore(name, { staged = true, renames = true, far = false } = {}) {
  const files = new Map();
  const through = async (call, file, effect) => store.around(call, effect, file);
  const served = (bytes) => {
    store.served += bytes.length;
    return bytes;
  };
  const listed = ([file, bytes]) => ({
    name: file,
    size: bytes.length,
    read: (offset, length) =>
      through('read', file, () => {
        if (offset + length > bytes.length) throw new RangeError(`a read past the end of ${file}`);
        store.reads.push({ file, offset, length });
        return served(bytes.slice(offset, offset + length));
      }),
    ...(far && {
      scan: () => through('scan', file, async () => (await verifyShards([bytes])).sources[0].damage),
      async *assist(plan, { allowDisclosure }) {
        const chunks = [];
        await assistStream(plan, bytes, { write: (chunk) => chunks.push(chunk) }, { allowDisclosure });
        const payload = Buffer.concat(chunks);
        const half = payload.length >> 1;
        yield await through('assist', file, () => served(payload.subarray(0, half)));
        yield await through('assist more', file, () => served(payload.subarray(half)));
      },
    }),
  });
  const store = {
    name,
    files,
    served: 0,
    reads: [],
    unfinished: new Set(),
    around: (_, effect) => effect(),
    list: () => through('list', '', () => [...files].map(listed)),
    write: (file) =>
      through('open', file, () => {
        const chunks = [];
        return {
          write: (chunk) =>
            through('write', file, () => {
              store.unfinished.add(chunks);
              chunks.push(chunk);
            }),
          ...(staged && { prepare: () => through('prepare', file, () => {}) }),
          close: () =>
            through('close', file, () => {
              store.unfinished.delete(chunks);
              files.set(file, new Uint8Array(Buffer.concat(chunks)));
            }),
          abort: () => through('abort', file, () => store.unfinished.delete(chunks)),
        };
      }),
    remove: (file) => through('remove', file, () => files.delete(file)),
    ...(renames && {
      rename: (from, to) =>
        through('rename', from, () => {
          files.set(to, files.get(from));
          files.delete(from);
        }),
    }),
  };
  return store;
}

export const memoryStores = (count, abilities) =>
  indices(count).map((at) => memoryStore(`m${at}`, abilities));

/** Has `fault` answer in place of these calls. */
export function failing(store, calls, fault) {
  store.around = (call, effect) => (calls.test(call) ? fault(effect) : effect());
}

export function heal(...stores) {
  for (const store of stores) store.around = (_, effect) => effect();
}

/** Every file as "store/name", with its bytes. */
export const contents = (stores) =>
  new Map(stores.flatMap(({ name, files }) => [...files].map(([file, bytes]) => [`${name}/${file}`, bytes])));

/** Checks that the stores hold the very files that `contents` gave earlier, and no others. */
export function expectUntouched(stores, before) {
  const now = contents(stores);
  expect([...now.keys()].sort()).toEqual([...before.keys()].sort());
  expect([...now.keys()].filter((path) => now.get(path) !== before.get(path))).toEqual([]);
}

/** Checks that the stores hold files with the names and bytes that `contents` gave earlier, and no others. */
export function expectContents(stores, wanted) {
  const now = contents(stores);
  expect([...now.keys()].sort()).toEqual([...wanted.keys()].sort());
  for (const [path, bytes] of wanted) expectBytes(now.get(path), bytes, path);
}

export function flip(store, file, fraction = 0.5) {
  const bytes = store.files.get(file).slice();
  bytes[Math.floor(bytes.length * fraction)] ^= 1;
  store.files.set(file, bytes);
}

/** A set called f, spread over new stores. */
export async function spread(code, { count = code.n, length = 50_000, ...abilities } = {}) {
  const data = seeded(length).bytes(length);
  const stores = memoryStores(count, abilities);
  const report = await encodeToStores(data, stores, code, { name: 'f' });
  return { data, stores, report, whole: contents(stores) };
}

export async function decoded(stores, options) {
  const chunks = [];
  const report = await decodeFromStores(stores, { write: (chunk) => chunks.push(chunk) }, options);
  return { bytes: Buffer.concat(chunks), report };
}
