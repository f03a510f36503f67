// Small data shares memory between calls, and `join` first tries it with no thought for damage.
import { expect, test } from 'vitest';
import { selectEngine } from '../../bindings/engine/select.js';
import { join, split, splitStream } from '../../bindings/index.js';
import { quickJoin } from '../../bindings/shards/quick-join.js';
import { decodeCauchy, readData } from '../format/second-reader.js';
import { seeded } from '../support/random.js';
import { expectBytes, failure, indices } from '../support/shards.js';
import { CODES, falsified, flipped, memorySink, same } from './support.js';

const CODE = { code: 'rs', n: 4, k: 2, matrix: 'cauchy' };
const data = seeded(1).bytes(3000);
const quickly = (sources) => quickJoin(sources, selectEngine());

test('intact files of every code but a secret one are joined the quick way', async () => {
  for (const code of CODES) {
    const joined = quickly((await split(data, code)).slice(1).reverse());
    if (code.code === 'ramp') expect(joined).toBeUndefined();
    else expectBytes(joined, data);
  }
});

test('the quick way gives the right data or none, whichever byte is wrong', async () => {
  const part = data.subarray(0, 200);
  const files = await split(part, CODE, { pieceSize: 64 });
  const results = indices(files[0].length).map((at) => quickly([flipped(files[0], at), files[3]]));
  expect(results.filter((joined) => joined && !same(joined, part))).toEqual([]);
  // It has no use for the end mark.
  expect(results.filter(Boolean).length).toBe(16);
  expect(quickly([falsified(files[0], 1), files[3]])).toBeUndefined();
});

test('a file of another set is noticed, even if it is not needed', async () => {
  const [ours, theirs] = [await split(data, CODE), await split(data, CODE)];
  expect((await failure(() => join([...ours, theirs[3]]))).code).toBe('MIXED_SETS');
});

test('calls at once, and one after another, do not see each other', async () => {
  const parts = indices(12).map((at) => seeded(at).bytes(2999 - 250 * (at % 5)));
  const sets = await Promise.all(parts.map((part) => split(part, CODE)));
  for (const part of parts) sets.push(await split(part, CODE));
  const joined = await Promise.all(sets.map((files) => join(files.slice(2), { onReport() {} })));
  for (const [at, files] of sets.entries()) {
    expectBytes(joined[at], parts[at % 12]);
    // The second reader also insists that padding is zeros.
    expectBytes(readData(files.slice(2), decodeCauchy), parts[at % 12]);
  }
});

test('bytes lent to a write that outlives its job are not used again', async () => {
  let lent;
  let before;
  const controller = new AbortController();
  const writeFrom = (chunks) => {
    [lent, before] = [chunks, Buffer.concat(chunks)];
    controller.abort();
    return new Promise(() => {});
  };
  const sinks = indices(4)
    .map(memorySink)
    .with(0, { write() {}, writeFrom });
  await failure(() => splitStream(data, sinks, CODE, { signal: controller.signal }));
  await split(seeded(2).bytes(3000), CODE);
  expectBytes(Buffer.concat(lent), before);
});
