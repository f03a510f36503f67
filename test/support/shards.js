import { expect } from 'vitest';

export const ENGINES = ['relaxed-simd', 'simd', 'js'];

export const indices = (count) => Array.from({ length: count }, (_, index) => index);

export function others(n, excluded) {
  const gone = new Set(excluded);
  return indices(n).filter((index) => !gone.has(index));
}

export const lose = (shards, lost) => shards.map((shard, index) => (lost.includes(index) ? null : shard));

export const keep = (shards, kept) => shards.map((shard, index) => (kept.includes(index) ? shard : null));

export function* combinations(values, size) {
  if (size === 0) yield [];
  for (let first = 0; size > 0 && first + size <= values.length; first++) {
    for (const rest of combinations(values.slice(first + 1), size - 1)) yield [values[first], ...rest];
  }
}

/** Asserts that two arrays hold the same bytes. `toEqual` is far too slow on large arrays. */
export function expectBytes(actual, wanted, label = 'bytes') {
  if (Buffer.compare(actual, wanted) === 0) return;
  const at = wanted.findIndex((byte, i) => byte !== actual[i]);
  expect.fail(`${label} differ at ${at}; lengths ${actual.length} and ${wanted.length}`);
}

export function expectShards(actual, wanted, label = 'shard') {
  if (actual.length !== wanted.length) expect.fail(`${label}: ${actual.length} in all, not ${wanted.length}`);
  for (const [index, shard] of wanted.entries()) expectBytes(actual[index], shard, `${label} ${index}`);
}

/** Repairs as separate hosts would, through JSON and payloads alone, and checks the result. */
export function expectRepair(codec, shards, request) {
  const plan = JSON.parse(JSON.stringify(codec.planRepair(request)));
  const options = { allowDisclosure: request.allowDisclosure };
  const payloads = plan.helpers.map(({ index }) => codec.assist(plan, index, shards[index], options));
  const rebuilt = codec.repair(plan, payloads, shards[0].length);
  expectShards(
    rebuilt,
    request.lost.map((index) => shards[index]),
    `repair of ${request.lost}: shard`,
  );
  return { plan, payloadBytes: payloads.reduce((total, payload) => total + payload.length, 0) };
}

/** The error that `action` throws or rejects with. */
export async function failure(action) {
  try {
    await action();
  } catch (error) {
    return error;
  }
  expect.fail('expected an error');
}
