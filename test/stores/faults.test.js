// Stores are killed, stalled, filled and refused at random calls, and so is the whole run. After every call
// that changes a store, what was recoverable still is. Then the same operation, run again, must finish the job.
import { expect, test } from 'vitest';
import { join } from '../../bindings/index.js';
import { encodeToStores, repairStores, StoreError, verifyStores } from '../../bindings/stores/index.js';
import { seeded } from '../support/random.js';
import { FULL_RUN } from '../support/scale.js';
import { expectBytes, indices } from '../support/shards.js';
import { contents, decoded, flip, heal, memoryStore, never } from './memory-store.js';

const TRIALS = FULL_RUN ? 300 : 8;
const TIMEOUT = 24;
const SHAPES = [
  [{ code: 'rs', n: 6, k: 4 }, [3, 6, 7]],
  [{ code: 'clay', n: 6, k: 3 }, [2, 4, 6]],
  [{ code: 'lrc', k: 4, parities: 2, groups: 2 }, [4, 8]],
  [{ code: 'mbr', n: 5, k: 3 }, [1, 5]],
];
const WRITES = /open|write|prepare|close/;

const reject = (code) => Promise.reject(new StoreError(code, 'a store', 'injected'));

/** What a store does from the call at which the fault strikes. That call may still take effect. */
const FAULTS = {
  kill: () => reject('UNREACHABLE'),
  stall: never,
  fill: (call, effect) => (WRITES.test(call) ? reject('FULL') : effect()),
  refuse: (call, effect) => (WRITES.test(call) || /remove|rename/.test(call) ? reject('DENIED') : effect()),
};

function scene(seed) {
  const random = seeded(seed);
  const [code, counts] = random.pick(SHAPES);
  const coin = () => random.below(2) === 0;
  const stores = indices(random.pick(counts)).map((at) =>
    memoryStore(`m${at}`, { staged: coin(), renames: coin(), far: coin() }),
  );
  return { random, coin, code, stores, data: random.bytes(1 + random.below(40_000)) };
}

/** Runs `operation` under faults. Gives what the stores held after each change, and whether it succeeded. */
async function underFaults({ random, coin, stores }, operation) {
  const states = [];
  let calls = 0;
  const crashAt = coin() ? Infinity : random.below(9 * stores.length);
  const victims = random.sample(stores, Math.min(stores.length, random.below(3)));
  for (const store of stores) {
    const kind = random.pick(Object.keys(FAULTS));
    const lands = coin() && (kind === 'kill' || kind === 'stall');
    let left = victims.includes(store) ? random.below(12) : Infinity;
    store.around = async (call, effect) => {
      // A process that has died makes no more calls.
      if (calls++ >= crashAt) return reject('UNREACHABLE');
      const recorded = () => {
        const result = effect();
        if (/close|remove|rename/.test(call)) states.push(contents(stores));
        return result;
      };
      if (left-- > 0) return recorded();
      if (left === -1 && lands) await recorded();
      return FAULTS[kind](call, recorded);
    };
  }
  const error = await operation().then(
    () => undefined,
    (reason) => reason,
  );
  if (error) expect(error.name, error.stack).toMatch(/^(Store|Shard)Error$/);
  heal(...stores);
  const spared = calls < crashAt ? stores.filter((store) => !victims.includes(store)) : [];
  for (const store of spared) expect(store.unfinished.size, 'unfinished uploads').toBe(0);
  return { states, failed: error !== undefined, spared };
}

/** Whether the files of some one set give one of these contents. The set's id is at byte 16 of a header. */
async function holdsOneOf(state, candidates) {
  const idOf = (bytes) => Buffer.from(bytes.subarray(16, 32)).toString('hex');
  const files = [...state.values()];
  for (const id of new Set(files.map(idOf))) {
    const found = await join(files.filter((bytes) => idOf(bytes) === id)).catch(() => undefined);
    if (found && candidates.some((data) => Buffer.compare(found, data) === 0)) return true;
  }
  return false;
}

async function expectFinished({ stores, data }) {
  const report = await verifyStores(stores);
  expect(report).toMatchObject({ missing: [], damaged: [], recoverable: true });
  expectBytes((await decoded(stores)).bytes, data);
}

async function trials(run) {
  const failures = [];
  for (const seed of indices(TRIALS)) {
    const failed = await run(scene(seed)).catch((error) => {
      error.message = `seed ${seed}: ${error.message}`;
      throw error;
    });
    failures.push(failed);
  }
  // Both outcomes must be common, or the faults test little.
  expect(
    Math.min(...[true, false].map((kind) => failures.filter((one) => one === kind).length)),
  ).toBeGreaterThan(TRIALS / 10);
}

test('a first encode', () =>
  trials(async (setting) => {
    const { data, stores, code } = setting;
    const encode = (options) => encodeToStores(data, stores, code, { name: 'f', ...options });
    const { failed, spared } = await underFaults(setting, () => encode({ timeout: TIMEOUT }));
    if (failed) {
      expect(contents(spared).size, 'files left in stores that work').toBe(0);
      await encode();
    }
    await expectFinished(setting);
    return failed;
  }));

test('an encode that replaces a set', () =>
  trials(async (setting) => {
    const { data, stores, code, random } = setting;
    const old = random.bytes(5000);
    await encodeToStores(old, stores, code, { name: 'f' });
    const encode = (options) =>
      encodeToStores(data, stores, code, { name: 'f', overwrite: true, ...options });
    const { states, failed } = await underFaults(setting, () =>
      encode({ timeout: TIMEOUT, allowMissing: random.below(3) }),
    );
    for (const state of states) expect(await holdsOneOf(state, [old, data])).toBe(true);
    const { files } = await encode();
    expect([...contents(stores).keys()].sort()).toEqual(files.toSorted());
    await expectFinished(setting);
    return failed;
  }));

test('a repair', () =>
  trials(async (setting) => {
    const { data, stores, code, random, coin } = setting;
    const { tolerance } = await encodeToStores(data, stores, code, { name: 'f' });
    const whole = contents(stores);
    const files = stores.flatMap((store) => [...store.files.keys()].map((name) => [store, name]));
    for (const [store, name] of random.sample(files, 1 + random.below(tolerance))) {
      if (coin()) store.files.delete(name);
      else flip(store, name, 0.3 + random.below(40) / 100);
    }
    const before = contents(stores);
    const isShard = (bytes) => [...whole.values()].some((shard) => Buffer.compare(shard, bytes) === 0);

    const { states, failed } = await underFaults(setting, () => repairStores(stores, { timeout: TIMEOUT }));
    for (const state of states) {
      for (const [path, bytes] of before) {
        if (isShard(bytes)) expect(state.get(path), `${path} was touched`).toBe(bytes);
        else expect(state.has(path), `${path} is gone`).toBe(true);
      }
      for (const [path, bytes] of state)
        expect(bytes === before.get(path) || isShard(bytes), path).toBe(true);
    }
    await repairStores(stores);
    await expectFinished(setting);
    return failed;
  }));
