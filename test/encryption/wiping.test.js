// After an operation, none of the memory that it used may hold the key or a part of the key block.
import { expect, test } from 'vitest';
import { selectEngine } from '../../bindings/engine/select.js';
import * as library from '../../bindings/index.js';
import { engineBuffers, watchAllocations } from '../engine/used-memory.js';
import { readData, readLabel, unpack } from '../format/second-reader.js';
import { flipped, ruined, shapeOf } from '../shards/support.js';
import { seeded } from '../support/random.js';
import { FULL_RUN } from '../support/scale.js';
import { decoderOf, KEY } from './support.js';

/** The result of `call`, and every buffer that the library may have used for it, apart from those it returned. */
async function watch(call) {
  const { result, scratch } = await watchAllocations(() => call().catch((error) => error));
  return { result, buffers: new Set([...scratch, ...engineBuffers()]) };
}

const discard = () => ({ write() {}, writeFrom() {} });

test.each([['simd', 5000], ['js', 5000], ...(FULL_RUN ? [['simd', 5_000_000]] : [])])(
  'nothing is left on %s with %i bytes',
  async (engine, length) => {
    const options = { engine, key: KEY };
    const splitting = await watch(() =>
      library.split(seeded(1).bytes(length), { code: 'clay', n: 4, k: 2 }, options),
    );
    const files = splitting.result;
    const left = [...splitting.buffers].map((buffer) => Buffer.from(buffer.slice()));
    const { parts } = unpack(readData(files, decoderOf(library)), readLabel(files[0], true));
    const secrets = [KEY, ...parts].map((bytes) => Buffer.from(bytes.subarray(8, 24)));
    const holdsSecret = (buffer) => secrets.some((secret) => Buffer.from(buffer).includes(secret));
    expect(left.some(holdsSecret), 'split').toBe(false);
    expect(holdsSecret(files[0]), 'the search').toBe(true);
    // The test's own decoding has left the key block in the default engine.
    selectEngine().wipe();

    const { start } = shapeOf(files[0]).stripes[0];
    const rotten = files.map((file, index) => flipped(file, start + 40 + index));
    const lost = ruined(files, 1, [0, 1, 2]);
    const calls = {
      join: () => library.join(files, options),
      'join from parity': () => library.join(files.slice(2), options),
      'join with correction': () => library.join(rotten, options),
      'a join that fails': () => library.join(lost, options),
      openShards: async () => (await library.openShards(files.slice(1), options)).read(0, 10),
      verifyShards: () => library.verifyShards(files, { engine }),
      repairShards: () => library.repairShards(files.slice(1), discard, { engine }),
    };
    for (const [name, call] of Object.entries(calls)) {
      const { result, buffers } = await watch(call);
      expect(result instanceof Error, name).toBe(name === 'a join that fails');
      expect([...buffers].some(holdsSecret), name).toBe(false);
    }
  },
);
