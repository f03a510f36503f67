// shardmend's own cases. They run in Node and in the browser, on this build and on the baseline.
import { assertSame, randomBytes, timed } from './measure.js';

export const lose = (shards, lost) => shards.map((shard, index) => (lost.includes(index) ? null : shard));

/** The shards without `count` of them, chosen at random. */
export function loseAny(shards, count) {
  const left = shards.slice();
  for (let lost = 0; lost < count; ) {
    const index = Math.floor(Math.random() * left.length);
    if (left[index]) lost++;
    left[index] = null;
  }
  return left;
}

export function dataShardsOf(k, size) {
  return Array.from({ length: k }, () => randomBytes(size));
}

/**
 * The cases of a systematic code on shards of one size. Rates are bytes of data, which is k shards for each call.
 * `reconstruct` always loses the first shards, and `fresh` loses other shards each time.
 */
export function shardCases(codec, dataShards, losses = codec.tolerance) {
  const size = dataShards[0].length;
  const bytes = codec.k * size;
  const parity = codec.encodeParity(dataShards);
  const shards = [...dataShards, ...parity];
  const lost = [...shards.keys()].slice(0, losses);
  const left = lose(shards, lost);
  assertSame(codec.reconstruct(left)[0], dataShards[0], codec.engine);
  // Lost shards are rebuilt into their old arrays, as the other libraries do it.
  const options = { out: shards };
  let workspace;
  const inWorkspace = () => {
    if (!workspace) {
      workspace = codec.workspace(size);
      for (const [index, shard] of shards.entries()) workspace.shards[index].set(shard);
    }
    return workspace;
  };
  return {
    encodeParity: timed(bytes, () => codec.encodeParity(dataShards, parity)),
    reconstruct: timed(bytes, () => codec.reconstruct(left, options)),
    fresh: timed(bytes, () => codec.reconstruct(loseAny(shards, losses), options), { setUp: true }),
    verify: timed(bytes, () => codec.verify(shards)),
    encodeInPlace: timed(bytes, () => inWorkspace().encode()),
    reconstructInPlace: timed(bytes, () => inWorkspace().reconstruct(lost)),
  };
}

/**
 * The cases of any code on whole data. `assist` and `repair` count the bytes of one shard, and the others those of
 * the data.
 */
export function dataCases(codec, data) {
  const { k, tolerance } = codec;
  const { length } = data;
  const losses = Math.min(tolerance, k);
  const shards = codec.encode(data);
  const left = lose(shards, [...shards.keys()].slice(0, losses));
  const [encoded, decoded] = [shards.map((shard) => shard.slice()), new Uint8Array(length)];
  assertSame(codec.decode(left, length, decoded), data, codec.spec.code);

  const size = shards[0].length;
  const plan = codec.planRepair({ lost: [k - 1] });
  const payloads = plan.helpers.map(({ index }) => codec.assist(plan, index, shards[index]));
  const repaired = [new Uint8Array(size)];
  assertSame(codec.repair(plan, payloads, size, repaired)[0], shards[k - 1], codec.spec.code);
  const { index } = plan.helpers.reduce((most, helper) => (helper.sends > most.sends ? helper : most));
  const options = { out: codec.assist(plan, index, shards[index]) };
  return {
    encodeNew: timed(length, () => codec.encode(data)),
    decodeNew: timed(length, () => codec.decode(left, length)),
    encode: timed(length, () => codec.encode(data, encoded)),
    decode: timed(length, () => codec.decode(left, length, decoded)),
    fresh: timed(length, () => codec.decode(loseAny(shards, losses), length, decoded)),
    assist: timed(size, () => codec.assist(plan, index, shards[index], options)),
    repair: timed(size, () => codec.repair(plan, payloads, size, repaired)),
  };
}

/** The cases of shard files in memory. `join` lacks the first two files, and `scan` verifies them all. */
export async function fileCases({ split, join, verifyShards }, codec, data) {
  const { spec, engine } = codec;
  const files = await split(data, spec, { engine });
  const left = files.slice(2);
  assertSame(await join(left, { engine }), data, 'join');
  return {
    split: timed(data.length, () => split(data, spec, { engine }), { async: true, setUp: true }),
    join: timed(data.length, () => join(left, { engine }), { async: true, setUp: true }),
    scan: timed(data.length, () => verifyShards(files, { engine }), { async: true, setUp: true }),
  };
}

/** The cases with these names. */
export function pick(cases, names) {
  return Object.fromEntries(names.map((name) => [name, cases[name]]));
}

/** The chosen cases, each named `prefix name`. */
export function named(prefix, cases, names = Object.keys(cases)) {
  return Object.fromEntries(names.map((name) => [`${prefix} ${name}`, cases[name]]));
}
