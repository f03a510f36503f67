import { describe, expect, test } from 'vitest';
import { Codec } from '../../bindings/codec/codec.js';
import { CompiledCode } from '../../bindings/codec/compiled-code.js';
import { outputList } from '../../bindings/codec/out.js';
import { reedSolomonCode } from '../../bindings/codes/reed-solomon/reed-solomon.js';
import { selectEngine } from '../../bindings/engine/select.js';
import { createCodec, reedSolomon } from '../../bindings/index.js';
import { seeded } from '../support/random.js';
import { ENGINES, expectBytes, expectShards, failure, indices, lose } from '../support/shards.js';

const GUARD = 8;

/** A used array in the middle of a larger one. */
const dirty = (size) => new Uint8Array(size + 2 * GUARD).fill(0xa5).subarray(GUARD, GUARD + size);
const dirtyList = (count, size) => indices(count).map(() => dirty(size));

function expectGuardsKept(views) {
  for (const { buffer } of views) {
    const whole = new Uint8Array(buffer);
    expectShards([whole.subarray(0, GUARD), whole.subarray(-GUARD)], dirtyList(2, GUARD));
  }
}

describe.each(ENGINES)('`out` on %s', (engine) => {
  test.each([
    { code: 'rs', n: 14, k: 10 },
    { code: 'rs', n: 6, k: 4, matrix: 'fast' },
    { code: 'rs', n: 40, k: 24, matrix: 'zfec' },
    { code: 'rs16', n: 9, k: 5 },
    { code: 'lrc' },
    { code: 'clay', n: 6, k: 4 },
    { code: 'msr', n: 6, k: 3 },
    { code: 'mbr', n: 6, k: 3 },
    { code: 'ramp', n: 6, k: 3, d: 4 },
    { code: 'ag', n: 30, k: 20 },
  ])('receives the same bytes as new arrays, and nothing around it is written, for %j', (spec) => {
    const codec = createCodec(spec, { engine });
    const { n } = codec;
    for (const length of [0, 1, 1001, 140_001]) {
      const data = seeded(length).bytes(length);
      const size = codec.shardSize(length);
      const [shards, joined] = [dirtyList(n, size), dirty(n * size)];
      expect(codec.encode(data, shards)).toBe(shards);
      const views = codec.encode(data, joined);
      expectBytes(joined, Buffer.concat(views));
      // Every encoding of a secret is different.
      if (spec.code === 'ramp') expectBytes(codec.decode(views, length), data);
      else for (const result of [shards, views]) expectShards(result, codec.encode(data));

      const left = lose(shards, [0, n - 1]);
      const [decoded, fromParts] = dirtyList(2, length);
      expect(codec.decode(left, length, decoded)).toBe(decoded);
      const fetching = codec.planDecode({ byteLength: length, available: indices(n).slice(1) });
      const parts = fetching.parts.map(({ index, ranges }) =>
        Buffer.concat(ranges.map(({ offset, length }) => shards[index].subarray(offset, offset + length))),
      );
      expect(codec.decodeParts(fetching, parts, fromParts)).toBe(fromParts);
      expectShards([decoded, fromParts], [data, data]);

      const out = dirtyList(n, size);
      const all = codec.reconstruct(left, { out });
      expectShards(all, shards);
      expect(all.every((shard, index) => shard === (left[index] ?? out[index]))).toBe(true);
      expectBytes(out[1], dirty(size));

      const plan = codec.planRepair({ lost: [1] });
      const payloads = plan.helpers.map(({ index }) => {
        const payload = dirty(codec.assist(plan, index, shards[index]).length);
        expect(codec.assist(plan, index, shards[index], { out: payload })).toBe(payload);
        return payload;
      });
      const repaired = dirtyList(1, size);
      expect(codec.repair(plan, payloads, size, repaired)).toBe(repaired);
      expectBytes(repaired[0], shards[1]);
      expectGuardsKept([...shards, joined, decoded, fromParts, ...out, ...payloads, ...repaired]);
    }
  });

  test('may be the list that held the lost shards, or hold only the shards wanted', () => {
    const codec = reedSolomon({ n: 6, k: 3 }, { engine });
    const shards = codec.encode(seeded(1).bytes(900));
    const slots = shards.map((shard, index) => (index % 2 ? shard : dirty(300)));
    const left = lose(slots, [0, 2, 4]);
    codec.reconstruct(left, { only: [4, 1, 0], out: slots });
    expectShards(slots, shards.with(2, dirty(300)));
    const sparse = new Array(6).fill(null).with(2, slots[2]);
    expect(codec.reconstruct(left, { only: [2], out: sparse })[2]).toBe(slots[2]);
    expectShards(slots, shards);
  });
});

test('a method that is the callback of `map` does not take the index for `out`', () => {
  const codec = reedSolomon({ n: 4, k: 2 });
  const data = seeded(4).bytes(20);
  const shards = codec.encode(data);
  const second = (method, last, ...first) => [last, last].map(method.bind(codec, ...first))[1];
  expectShards(second(codec.encode, data), shards);
  expectBytes(second(codec.decode, 20, shards), data);
  expectBytes(second(codec.decodeParts, shards.slice(0, 2), codec.planDecode({ byteLength: 20 })), data);
  const plan = codec.planRepair({ lost: [0], minimize: 'reads' });
  expectShards(second(codec.repair, 10, plan, shards.slice(1, 3)), [shards[0]]);
});

describe('an invalid `out`', () => {
  const codec = reedSolomon({ n: 4, k: 2 });
  const memory = new Uint8Array(100);
  const at = (start, length = 10) => memory.subarray(start, start + length);
  const fresh = () => new Uint8Array(10);
  const left = [null, at(0), at(10), null];
  const plan = codec.planRepair({ lost: [0], minimize: 'reads' });
  const fetching = codec.planDecode({ byteLength: 20 });

  test.each([
    [() => codec.encode(at(0, 20), null), TypeError, 'out must be a Uint8Array, or an array of 4, got null'],
    [() => codec.encode(at(0, 20), at(20, 41)), RangeError, 'out must be 40 bytes long, got 41'],
    [() => codec.encode(at(0, 20), at(19, 40)), RangeError, 'out must not overlap'],
    [() => codec.encode(at(0, 20), [fresh()]), RangeError, 'out must have 4 entries'],
    [() => codec.encode(at(0, 20), [at(0), at(10), fresh(), fresh()]), RangeError, 'out[0] must not overlap'],
    [() => codec.decode(left, 20, [fresh()]), TypeError, 'out must be a Uint8Array'],
    [() => codec.decode(left, 19, at(50, 20)), RangeError, 'out must be 19 bytes long'],
    [() => codec.decode(left, 20, at(19, 20)), RangeError, 'out must not overlap'],
    [() => codec.decodeParts(fetching, [at(0), at(10)], at(0, 20)), RangeError, 'out must not overlap'],
    [() => codec.reconstruct(left, { out: [fresh(), fresh()] }), RangeError, 'out must have 4 entries'],
    [() => codec.reconstruct(left, { out: left.with(0, fresh()) }), TypeError, 'out[3] must be a Uint8Array'],
    [
      () => codec.reconstruct(left, { out: [at(30, 9), 0, 0, at(40)] }),
      RangeError,
      'out[0] must be 10 bytes',
    ],
    [() => codec.reconstruct(left, { out: [at(30), 0, 0, at(19)] }), RangeError, 'out[3] must not overlap'],
    [() => codec.reconstruct(left, { out: [at(30), 0, 0, at(39)] }), RangeError, 'out[0] must not overlap'],
    [() => codec.assist(plan, 1, at(0), { out: at(20, 5) }), RangeError, 'out must be 10 bytes long'],
    [() => codec.assist(plan, 1, at(0), { out: at(0) }), RangeError, 'out must not overlap'],
    [() => codec.repair(plan, [at(0), at(10)], 10, fresh()), TypeError, 'out must be an array'],
    [() => codec.repair(plan, [at(0), at(10)], 10, [at(10)]), RangeError, 'out[0] must not overlap'],
  ])('is refused before a byte is written, %#: $2', async (action, type, message) => {
    const before = seeded(2).bytes(100);
    memory.set(before);
    const error = await failure(action);
    expect(error).toBeInstanceOf(type);
    expect(error.message).toContain(message);
    expectBytes(memory, before);
  });

  test.each([3, 40])('is detected among %i outputs exactly when they overlap', (count) => {
    const random = seeded(count);
    const buffers = indices(2).map(() => new ArrayBuffer(6 * count * count));
    const view = (size) => new Uint8Array(random.pick(buffers), random.below(6 * count * count - size), size);
    const share = (a, b) =>
      a.buffer === b.buffer &&
      Math.max(a.byteOffset, b.byteOffset) < Math.min(a.byteOffset + a.length, b.byteOffset + b.length);
    let refused = 0;
    for (let trial = 0; trial < 300; trial++) {
      const out = indices(count).map(() => view(4));
      const inputs = indices(4).map(() => view(random.below(count)));
      inputs.push(inputs[0]);
      const clashes = (at) => [...out.toSpliced(at, 1), ...inputs].some((other) => share(out[at], other));
      let named;
      try {
        outputList(out, count, 4, inputs);
      } catch ({ message }) {
        named = Number(/^out\[(\d+)\] must not overlap/.exec(message)[1]);
        refused++;
      }
      expect(named === undefined ? !indices(count).some(clashes) : clashes(named)).toBe(true);
    }
    expect(refused).toBeGreaterThan(30);
    expect(refused).toBeLessThan(270);
  });
});

test('a code whose pieces come in multiples pads its data, and refuses other shards', () => {
  const engine = selectEngine();
  const code = { ...reedSolomonCode({ n: 5, k: 3 }, engine), pieceMultiple: 64 };
  const codec = new Codec(new CompiledCode(code, engine));
  expect([0, 1, 192, 193].map((length) => codec.shardSize(length))).toEqual([0, 64, 64, 128]);
  const data = seeded(3).bytes(200);
  const shards = codec.encode(data);
  expectBytes(Buffer.concat(shards.slice(0, 3)), Buffer.concat([data], 384));
  expectBytes(codec.decode(lose(shards, [0, 1]), 200), data);
  const plan = codec.planDecode({ byteLength: 200, available: [2, 3, 4] });
  expectBytes(codec.decodeParts(plan, shards.slice(2)), data);
  expect(() => codec.encodeParity(dirtyList(3, 65))).toThrow('a multiple of 64 bytes long, got 65');
});
