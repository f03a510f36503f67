import { expect, test } from 'vitest';
import { createCodec, mbr, msr, ramp, reedSolomon, ShardError } from '../../bindings/index.js';
import { failure, lose } from '../support/shards.js';

const codec = reedSolomon({ n: 5, k: 3 });
const shards = codec.encode(Uint8Array.from({ length: 30 }, (_, at) => at));
const data = shards.slice(0, 3);
const bytes = (length) => new Uint8Array(length);
const plan = codec.planRepair({ lost: [0], minimize: 'reads' });
const twice = bytes(10);
const decodePlan = codec.planDecode({ byteLength: 30 });

function transferred() {
  const view = bytes(10);
  structuredClone(view, { transfer: [view.buffer] });
  return view;
}

test.each([
  [() => codec.encode('text'), TypeError, 'data must be a Uint8Array, got "text"'],
  [() => codec.encode(transferred()), TypeError, 'data has lost its bytes'],
  [() => codec.encodeParity(data.map(transferred)), TypeError, 'dataShards[0] has lost its bytes'],
  [
    () => codec.reconstruct([...data.map(transferred), null, null]),
    TypeError,
    'shards[0] has lost its bytes',
  ],
  [
    () => codec.decode(shards, 30, new ArrayBuffer(30)),
    TypeError,
    'out must be a Uint8Array, got ArrayBuffer',
  ],
  [() => codec.encode(new Uint16Array(4)), TypeError, 'got Uint16Array'],
  [() => codec.shardSize(-1), RangeError, 'byteLength must be an integer of at least 0, got -1'],
  [() => codec.decode(shards), TypeError, 'byteLength must be an integer of at least 0, got undefined'],
  [() => codec.decode(shards, 31), RangeError, 'shards[0] must be 11 bytes long, got 10'],
  [() => codec.decode(data, 30), RangeError, 'shards must have 5 entries, got 3'],
  [() => codec.decode([...data, false, null], 30), TypeError, 'shards[3] must be a Uint8Array, got false'],
  [() => codec.reconstruct([...data, bytes(9), null]), RangeError, 'shards[3] must be 10 bytes long, got 9'],
  [
    () => codec.reconstruct(shards, { only: [5] }),
    RangeError,
    'only[0] must be an integer from 0 to 4, got 5',
  ],
  [() => codec.reconstruct(shards, { olny: [1] }), TypeError, 'has no "olny"'],
  [() => codec.encodeParity(shards), RangeError, 'dataShards must have 3 entries, got 5'],
  [() => codec.encodeParity([data[0], null, data[2]]), TypeError, 'dataShards[1] must be a Uint8Array'],
  [() => codec.encodeParity(data, [bytes(10), bytes(11)]), RangeError, 'out[1] must be 10 bytes long'],
  [() => codec.encodeParity(data, [bytes(10), data[1]]), RangeError, 'out[1] must not overlap'],
  [() => codec.encodeParity(data, [twice, twice]), RangeError, 'out[0] must not overlap'],
  [() => codec.updateParity(3, data[0], data[1], shards.slice(3)), RangeError, 'index must be'],
  [
    () => codec.updateParity(0, data[0], data[1], shards.slice(3), [shards[4], shards[3]]),
    RangeError,
    'overlap',
  ],
  [() => codec.workspace(2 ** 31), RangeError, 'shardSize must be an integer from 0 to'],
  [() => codec.workspace(8).reconstruct([1, 1]), RangeError, 'lost must name each shard once'],
  [() => codec.planRepair({ lost: [] }), RangeError, 'lost must name at least one shard'],
  [() => codec.planRepair({ lost: 1 }), TypeError, 'lost must be an array, got 1'],
  [() => codec.planRepair({ lost: [1], available: [0, 1, 2] }), RangeError, 'must not name a lost shard'],
  [() => codec.planRepair({ lost: [1], minimize: 'time' }), RangeError, 'minimize must be one of'],
  [() => codec.assist(plan, 0, shards[0]), RangeError, "one of the plan's helpers, got 0"],
  [() => codec.repair(plan, data.slice(1), 10), RangeError, 'payloads must have 3 entries, got 2'],
  [() => codec.repair(plan, data, 11), RangeError, 'payloads[0], from shard 1, must be 11 bytes long'],
  [() => codec.decodeParts(decodePlan, [bytes(10), bytes(10), bytes(9)]), RangeError, 'parts[2] must be 10'],
  [() => codec.decodeParts({ ...decodePlan, available: [1, 2, 3] }, data), RangeError, 'plan must come'],
  [() => msr({ n: 6, k: 3 }).workspace(10), RangeError, 'a multiple of 3 bytes long, got 10'],
  [() => mbr({ n: 5, k: 3 }).updateParity(0, bytes(4), bytes(4), []), TypeError, 'those of mbr cannot'],
  [
    () => mbr({ n: 3, k: 2 }).encodeParity([Uint8Array.of(1, 2), Uint8Array.of(3, 4)]),
    RangeError,
    'these disagree',
  ],
  [() => ramp({ n: 5, k: 3 }).encodeParity(data), TypeError, 'needs a systematic code'],
  [() => reedSolomon({ n: 5, k: 3 }, { engine: 'gpu' }), RangeError, 'engine must be one of'],
  [() => createCodec({ code: 'toString' }), RangeError, 'code must be one of "rs"'],
  [() => createCodec('rs'), TypeError, 'the code must be an object'],
])('misuse %#: $2', async (action, type, message) => {
  const error = await failure(action);
  expect(error).toBeInstanceOf(type);
  expect(error.message).toContain(message);
});

test.each([
  ['decode', () => codec.decode(lose(shards, [0, 2, 4]), 30)],
  ['reconstruct', () => codec.reconstruct(lose(shards, [0, 2, 4]))],
  ['verify', () => codec.verify(lose(shards, [0, 2, 4]))],
  ['planRepair', () => codec.planRepair({ lost: [0], available: [1, 3] })],
  ['planDecode', () => codec.planDecode({ byteLength: 30, available: [1, 3] })],
  ['a workspace', () => codec.workspace(10).reconstruct([0, 2, 4])],
])('%s says what is missing when shards are too few', async (_, action) => {
  const error = await failure(action);
  expect(error).toBeInstanceOf(ShardError);
  expect(error).toMatchObject({
    code: 'TOO_FEW_SHARDS',
    details: { needed: 3, present: 2, missing: [0, 2, 4] },
  });
});

test('a shard that is always zeros is rebuilt only where another shard gives its length', async () => {
  const idle = reedSolomon({
    n: 4,
    k: 2,
    matrix: [
      [0, 0],
      [1, 1],
    ],
  });
  const none = [null, null, null, null];
  for (const options of [{ only: [2] }, { only: [2], out: none.with(2, bytes(5)) }]) {
    const error = await failure(() => idle.reconstruct(none, options));
    expect(error).toMatchObject({ code: 'TOO_FEW_SHARDS', details: { present: 0 } });
  }
  expect(idle.reconstruct(none.with(0, Uint8Array.of(7, 8)), { only: [2] })[2]).toEqual(bytes(2));
  expect(idle.reconstruct(none, { only: [] })).toEqual(none);
});
