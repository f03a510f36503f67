import { runInNewContext } from 'node:vm';
import { describe, expect, test } from 'vitest';
import { reedSolomon } from '../../bindings/index.js';
import * as reference from '../reference/rs.js';
import { seeded } from '../support/random.js';
import { combinations, ENGINES, expectBytes, expectShards, indices, keep, lose } from '../support/shards.js';

const filled = (count, size, byte) => indices(count).map(() => new Uint8Array(size).fill(byte));

describe.each(ENGINES)('buffers on %s', (engine) => {
  const codec = reedSolomon({ n: 5, k: 3 }, { engine });

  test('old contents of `out` do not enter the result', () => {
    const small = reedSolomon({ n: 3, k: 2 }, { engine });
    const shards = reference.encode(small.spec, seeded(1).bytes(600));
    const out = filled(1, 300, 0xff);
    expect(small.encodeParity(shards.slice(0, 2), out)).toBe(out);
    expectShards(out, shards.slice(2));
  });

  test('padding is zeros, not bytes that follow the input or remain in the engine', () => {
    codec.encode(new Uint8Array(100_000).fill(0xff));
    const parent = new Uint8Array(16).fill(0xff);
    const shards = codec.encode(parent.subarray(1, 5));
    expectShards(shards, reference.encode(codec.spec, Uint8Array.of(255, 255, 255, 255)));
    expect([...shards[2]]).toEqual([0, 0]);
    expectBytes(parent, new Uint8Array(16).fill(0xff));
  });

  test('decoded data neither gains nor loses trailing zeros', () => {
    for (const length of indices(8)) {
      for (const zeros of indices(length + 1)) {
        const data = new Uint8Array(length).fill(9, 0, length - zeros);
        expectBytes(codec.decode(lose(codec.encode(data), [0, 2]), length), data);
      }
    }
  });

  test('every alignment and length matches the reference, and leaves neighbouring bytes alone', () => {
    for (const size of [1, 15, 16, 17, 63, 64, 65]) {
      const shards = reference.encode(codec.spec, seeded(size).bytes(3 * size));
      for (const offset of indices(16)) {
        const parents = filled(5, size + 200, 0xa5);
        const views = parents.map((parent) => parent.subarray(offset, offset + size));
        for (const index of indices(3)) views[index].set(shards[index]);
        codec.encodeParity(views.slice(0, 3), views.slice(3));
        const wanted = filled(5, size + 200, 0xa5);
        for (const index of indices(5)) wanted[index].set(shards[index], offset);
        expectShards(parents, wanted);
      }
    }
  });

  test.each([
    ['a Buffer', (bytes) => Buffer.from(bytes)],
    ['shared memory', (bytes) => Object.assign(new Uint8Array(new SharedArrayBuffer(bytes.length)), bytes)],
    ['another realm', (bytes) => runInNewContext('Uint8Array.from(bytes)', { bytes })],
  ])('takes bytes in %s', (_, convert) => {
    const data = seeded(2).bytes(60_001);
    const shards = codec.encode(convert(data));
    expectShards(shards, codec.encode(data));
    expectBytes(codec.decode(lose(shards.map(convert), [1]), data.length), data);
  });

  test('takes an ArrayBuffer wherever it only reads', () => {
    const data = seeded(2).bytes(300);
    const shards = codec.encode(data);
    const raw = (bytes) => bytes?.slice().buffer;
    const [first, parity] = [shards.slice(0, 3).map(raw), shards.slice(3)];
    expectShards(codec.encode(raw(data)), shards);
    expectShards(codec.encodeParity(first), parity);
    expectShards(codec.updateParity(0, first[0], first[0], parity.map(raw)), parity);
    const left = lose(shards, [0]).map(raw);
    expectBytes(codec.decode(left, 300), data);
    expectShards(codec.reconstruct(left), shards);
    expect(codec.verify(left)).toBe(true);
    expectBytes(codec.decodeParts(codec.planDecode({ byteLength: 300 }), first), data);
    const plan = codec.planRepair({ lost: [0] });
    const payloads = plan.helpers.map(({ index }) => raw(codec.assist(plan, index, left[index])));
    expectShards(codec.repair(plan, payloads, 100), [shards[0]]);
  });

  test('results have buffers of their own, and given shards pass through reconstruct', () => {
    const data = seeded(3).bytes(300);
    const shards = codec.encode(data);
    const given = lose(shards, [0, 4]);
    const all = codec.reconstruct(given);
    const results = [...shards, codec.decode(shards, 300), all[0], all[4]];
    expect(new Set([data, ...results].map((bytes) => bytes.buffer)).size).toBe(results.length + 1);
    for (const bytes of results) expect(bytes.buffer.byteLength).toBe(bytes.length);
    expect(all[1]).toBe(shards[1]);
    expect(given[0]).toBe(null);
  });

  test('rebuilds only the shards asked for', () => {
    const shards = codec.encode(seeded(4).bytes(300));
    const some = codec.reconstruct(lose(shards, [0, 4]), { only: [4] });
    expectBytes(some[4], shards[4]);
    expect(some[0]).toBe(null);
  });

  test('a large call leaves earlier results and workspaces as they were', () => {
    const data = seeded(5).bytes(300);
    const shards = codec.encode(data);
    const workspace = codec.workspace(100);
    workspace.shards[0].set(shards[0]);
    codec.encode(new Uint8Array(70_000_000));
    codec.workspace(14_000_000);
    expectShards(shards, reference.encode(codec.spec, data));
    expectBytes(workspace.shards[0], shards[0]);
  });

  test('a thousand codecs and workspaces can exist at once', () => {
    const workspaces = indices(1000).map(() => reedSolomon({ n: 3, k: 2 }, { engine }).workspace(200));
    for (const [at, workspace] of workspaces.entries()) {
      workspace.shards[0].fill(at % 256);
      workspace.shards[1].fill(at >> 8);
      workspace.encode();
    }
    for (const [at, { shards }] of workspaces.entries()) {
      const wanted = reference.encode(
        { n: 3, k: 2, matrix: 'vandermonde' },
        Uint8Array.of(at % 256, at >> 8),
      );
      expectShards(
        shards,
        wanted.map(([byte]) => new Uint8Array(200).fill(byte)),
      );
    }
  });

  test('verify sees a change in any shard, even under a parity row of zeros', () => {
    for (const checked of [
      codec,
      reedSolomon(
        {
          n: 4,
          k: 2,
          matrix: [
            [1, 1],
            [0, 0],
          ],
        },
        { engine },
      ),
    ]) {
      const shards = checked.encode(seeded(6).bytes(1001));
      expect(checked.verify(shards)).toBe(true);
      for (const shard of shards) {
        shard[shard.length - 1] ^= 1;
        expect(checked.verify(shards)).toBe(false);
        shard[shard.length - 1] ^= 1;
      }
    }
  });
});

test('memory levels off over 50,000 loss patterns on one codec', () => {
  const codec = reedSolomon({ n: 25, k: 5 });
  const data = seeded(8).bytes(5);
  const survivors = combinations(indices(25), 5);
  const shards = codec.encode(data);
  const heldAfter = (patterns) => {
    for (let trial = 0; trial < patterns; trial++) {
      expectBytes(codec.decode(keep(shards, survivors.next().value), 5), data);
    }
    globalThis.gc();
    globalThis.gc();
    const { heapUsed, arrayBuffers } = process.memoryUsage();
    return heapUsed + arrayBuffers;
  };
  const early = heldAfter(5000);
  expect(heldAfter(45_000) - early).toBeLessThan(5_000_000);
});
