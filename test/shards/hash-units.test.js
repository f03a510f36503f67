import { expect, test } from 'vitest';
import { selectEngine } from '../../bindings/engine/select.js';
import { hash, u64 } from '../format/second-reader.js';
import { seeded } from '../support/random.js';
import { ENGINES, expectBytes, indices } from '../support/shards.js';

test.each(ENGINES)('%s hashes units as another XXH64 does, wherever they lie', (name) => {
  const engine = selectEngine(name);
  // The seeds wrap around, and the offset is that of the last of 65,536 shards.
  const offset = 65_535 * 2 ** 32;
  const seed = 2n ** 64n - BigInt(offset) - 2n;
  for (const [unitSize, count] of [
    [1, 600],
    [31, 3],
    [32, 257],
    [640, 30],
    [16_384, 2],
    [16_385, 3],
  ]) {
    const step = unitSize % 2 === 0 ? 2 ** 32 : 1;
    const bytes = seeded(unitSize).bytes(unitSize * count);
    const wanted = indices(count).map((unit) =>
      u64(hash(bytes.subarray(unit * unitSize, (unit + 1) * unitSize), seed + BigInt(offset + unit * step))),
    );
    const own = engine.allocate(bytes.length);
    own.set(bytes);
    for (const input of [bytes, own]) {
      const hashes = new Uint8Array(8 * count + 1).fill(7);
      engine.hashUnits(input, unitSize, { key: seed, offset, step }, hashes, input === own);
      expectBytes(hashes.subarray(0, -1), Buffer.concat(wanted));
      expect(hashes.at(-1)).toBe(7);
    }
  }
});
