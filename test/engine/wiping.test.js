// After `wipe`, or after a secret program, the engine's memory must not depend on the data that went through it.
import { createHash } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { lagrangeMatrix } from '../../bindings/codes/lagrange.js';
import { ProgramBuilder } from '../../bindings/engine/builder.js';
import { JsProcessor } from '../../bindings/engine/js-processor.js';
import { selectEngine } from '../../bindings/engine/select.js';
import { WasmProcessor } from '../../bindings/engine/wasm-processor.js';
import { seeded } from '../support/random.js';
import { ENGINES, indices } from '../support/shards.js';

/** The current memory of every processor. Engines start on first use, so none is missed. */
const memories = new Map();
for (const { prototype } of [JsProcessor, WasmProcessor]) {
  const { reserve } = prototype;
  prototype.reserve = function (size) {
    return memories.set(this, reserve.call(this, size)).get(this);
  };
}

const LENGTH = 1000;

describe.each(ENGINES)('the %s engine', (name) => {
  const engine = selectEngine(name);
  const allocation = engine.allocate(8 * LENGTH);

  /** A digest of the start of each memory, after work on the data that `seed` gives and then `finish`. */
  function residue(seed, { secret, finish }) {
    const builder = new ProgramBuilder();
    const matrix = lagrangeMatrix(indices(4), [4, 5, 6, 7]);
    const unrolled = lagrangeMatrix(indices(4), [4, 5]);
    const program = builder.build([builder.apply(unrolled, builder.apply(matrix, builder.input(4)))], secret);
    for (const memory of [allocation, new Uint8Array(allocation.length)]) {
      const [input, output] = [memory.subarray(0, 4 * LENGTH), memory.subarray(4 * LENGTH)];
      input.set(seeded(seed).bytes(input.length));
      engine.hashUnits(input, 100, { key: 1n, offset: 0, step: 1 }, new Uint8Array(320), secret);
      engine.run(program, [input], [output], LENGTH);
      engine.givesZeros(program, [input], LENGTH);
    }
    finish?.();
    expect(allocation.subarray(0, 4 * LENGTH)).toEqual(seeded(seed).bytes(4 * LENGTH));
    allocation.fill(0);
    const hash = createHash('sha1');
    for (const buffer of memories.values()) hash.update(new Uint8Array(buffer).subarray(0, 2 ** 20));
    return hash.digest('hex');
  }

  test('keeps traces of the data until it is wiped', () => {
    expect(residue(1, {})).not.toBe(residue(2, {}));
    const finish = () => engine.wipe(allocation);
    expect(residue(1, { finish })).toBe(residue(2, { finish }));
  });

  test('keeps no trace of the data of a secret program', () => {
    expect(residue(1, { secret: true })).toBe(residue(2, { secret: true }));
  });
});
