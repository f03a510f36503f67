// If memory is the same, byte for byte, after a call on one secret and after the same call on another,
// then nothing that depends on the secret or on the randomness was left in it.
import { createHash } from 'node:crypto';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { join, mbr, ramp, repairShards, split, verifyShards } from '../../../bindings/index.js';
import { engineBuffers, watchAllocations } from '../../engine/used-memory.js';
import { seeded } from '../../support/random.js';
import { ENGINES, keep } from '../../support/shards.js';

afterEach(() => vi.restoreAllMocks());

function digest(buffers) {
  const hash = createHash('sha1');
  for (const buffer of buffers) hash.update(new DataView(buffer));
  return hash.digest('hex');
}

/** Digests of what each kind of call leaves behind. */
async function residues(codec, secret) {
  const found = {};
  const run = async (name, call) => {
    const { result, scratch } = await watchAllocations(call);
    found[`${name} in memory`] = digest(engineBuffers());
    found[`${name} in scratch`] = digest(scratch);
    return result;
  };
  const shards = await run('encode', () => codec.encode(secret));
  const some = keep(shards, [1, 3, 4, 5]);
  await run('decode', () => codec.decode(some, secret.length));
  await run('reconstruct', () => codec.reconstruct(some, { only: [0, 2, 6] }));
  await run('verify', () => codec.verify(shards));
  const fetch = codec.planDecode({ byteLength: secret.length, available: [3, 4, 5, 6] });
  const parts = fetch.parts.map(({ index, ranges }) =>
    Buffer.concat(ranges.map(({ offset, length }) => shards[index].subarray(offset, offset + length))),
  );
  await run('decodeParts', () => codec.decodeParts(fetch, parts));
  const plan = codec.planRepair({ lost: [4, 6] });
  const payloads = await run('assist', () =>
    plan.helpers.map(({ index }) => codec.assist(plan, index, shards[index])),
  );
  await run('repair', () => codec.repair(plan, payloads, shards[0].length));
  return found;
}

/** The places whose contents depend on the secret. The first two rounds only fill caches and grow memory. */
async function leftBehind(codec, length) {
  const round = (seed) => residues(codec, seeded(seed).bytes(length));
  const [, , first, second] = [await round(0), await round(1), await round(2), await round(3)];
  return Object.keys(first).filter((place) => first[place] !== second[place]);
}

describe.each(ENGINES)('wiping on %s', (engine) => {
  const shape = { n: 7, k: 4, d: 5 };

  test.each([9, 100_001])('nothing of a secret of %i bytes stays in memory', async (length) => {
    expect(await leftBehind(ramp({ ...shape, privacy: 2 }, { engine }), length)).toEqual([]);
  });

  test('the check notices the data of a code that has no secret', async () => {
    const calls = ['encode', 'decode', 'reconstruct', 'verify', 'decodeParts', 'assist', 'repair'];
    expect(await leftBehind(mbr(shape, { engine }), 1000)).toEqual(calls.map((call) => `${call} in memory`));
  });

  test('the check notices randomness that is not wiped', async () => {
    const generate = crypto.getRandomValues.bind(crypto);
    vi.spyOn(crypto, 'getRandomValues').mockImplementation((bytes) => new Uint8Array(generate(bytes)));
    expect(await leftBehind(ramp({ ...shape, privacy: 2 }, { engine }), 1000)).toContain('encode in scratch');
  });
});

test('randomness is wiped when the generator fails partway', () => {
  const generate = crypto.getRandomValues.bind(crypto);
  const spy = vi
    .spyOn(crypto, 'getRandomValues')
    .mockImplementationOnce(generate)
    .mockImplementationOnce(() => {
      throw new Error('no entropy');
    });
  expect(() => ramp({ n: 5, k: 3 }).encode(new Uint8Array(100_000))).toThrow('no entropy');
  expect(spy.mock.calls[0][0].some(Boolean)).toBe(false);
});

/**
 * Shard files leave harmless things behind that differ from run to run, such as their set's id. So here
 * data and randomness are constant, which makes every piece computed from them a run of one byte.
 */
async function callsThatLeaveRuns(code, engine) {
  vi.spyOn(crypto, 'getRandomValues').mockImplementation((bytes) => bytes.fill(0xa7));
  const data = new Uint8Array(20_000).fill(0x5c);
  const files = await split(data, code, { engine });
  const calls = {
    split: () => split(data, code, { engine }),
    join: () => join(files.slice(2), { engine }),
    verify: () => verifyShards(files, { engine }),
    // Chunks given to `write` would be the sink's to wipe; `writeFrom` only borrows them.
    repair: () => repairShards(files.slice(1), () => ({ write() {}, writeFrom() {} }), { engine }),
  };
  const guilty = [];
  for (const [name, call] of Object.entries(calls)) {
    await call();
    const { scratch } = await watchAllocations(call);
    if ([...engineBuffers(), ...scratch].some(holdsRun)) guilty.push(name);
  }
  return guilty;
}

function holdsRun(buffer) {
  const words = new Uint32Array(buffer, 0, buffer.byteLength >> 2);
  for (let at = 0, run = 0; at < words.length; at++) {
    const word = words[at];
    run = word !== 0 && word === (word & 255) * 0x01010101 ? run + 1 : 0;
    if (run === 16) return true;
  }
  return false;
}

describe('shard files', () => {
  test.each(ENGINES)('leave nothing of a secret behind on %s', async (engine) => {
    expect(await callsThatLeaveRuns({ code: 'ramp', n: 6, k: 3, d: 4 }, engine)).toEqual([]);
  });

  test('the check notices the data of a code that has no secret', async () => {
    const calls = await callsThatLeaveRuns({ code: 'mbr', n: 6, k: 3, d: 4 }, 'simd');
    expect(calls).toEqual(['split', 'join', 'verify', 'repair']);
  });
});
