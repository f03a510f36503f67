// A short run of test/stores/histories/. `npm run histories` runs as many as you like.
import { expect, test } from 'vitest';
import * as library from '../../bindings/stores/index.js';
import { FULL_RUN } from '../support/scale.js';
import { runHistories } from './histories/run.js';

test('through whole histories, no version is lost, and none is outdated without a warning', async () => {
  const tally = await runHistories(library, FULL_RUN ? 400 : 25);
  const commands = ['encode', 'reshape', 'repair', 'remove'];
  const outcomes = ['decode: last acknowledged', 'decode: warning about a silent store', 'decode: error'];
  for (const outcome of [...outcomes, 'encode killed', ...commands.map((command) => `${command} done`)]) {
    expect(tally[outcome], outcome).toBeGreaterThan(0);
  }
});

/** The stores, with one of their methods changed. */
const changed = (stores, change) => stores.map((store) => ({ ...store, ...change(store) }));

test.runIf(FULL_RUN).each([
  [
    'a decode that gives no warning',
    { decodeFromStores: (...args) => library.decodeFromStores(...args).then(({ set }) => ({ set })) },
    /decode gave an outdated version/,
  ],
  [
    'an encode that deletes old shards where it should rename them',
    {
      encodeToStores: (input, stores, ...rest) =>
        library.encodeToStores(
          input,
          changed(stores, ({ remove }) => ({ rename: remove })),
          ...rest,
        ),
    },
    /no recoverable set/,
  ],
  [
    'an encode that overlooks the sets before it',
    {
      encodeToStores: (input, stores, ...rest) =>
        library.encodeToStores(
          input,
          changed(stores, () => ({ list: () => [] })),
          ...rest,
        ),
    },
    /no recoverable set|outdated version|a failed producer/,
  ],
])('the histories expose %s', async (_, fault, message) => {
  await expect(runHistories({ ...library, ...fault }, 400)).rejects.toThrow(message);
});
