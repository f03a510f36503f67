import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { createCodec } from '../../bindings/index.js';
import * as ag from '../reference/ag.js';
import * as clay from '../reference/clay.js';
import * as lrc from '../reference/lrc.js';
import * as mbr from '../reference/mbr.js';
import * as msr from '../reference/msr.js';
import * as ramp from '../reference/ramp.js';
import * as rs from '../reference/rs.js';
import { seeded } from '../support/random.js';
import { FULL_RUN } from '../support/scale.js';
import { ENGINES, expectBytes, expectRepair, expectShards, indices, lose } from '../support/shards.js';

const REFERENCES = { rs, lrc, msr, mbr, clay, ramp, ag };

const between = (min, max) => fc.integer({ min, max });
const shape = (parts, make) => fc.tuple(...parts).map((values) => make(...values));
const matrices = fc.constantFrom('vandermonde', 'cauchy', 'zfec', 'fast');

const SHAPES = {
  rs: shape([between(1, 20), between(1, 4), matrices], (k, p, matrix) => ({ n: k + p, k, matrix })),
  lrc: fc.oneof(
    shape(
      [between(1, 3), between(0, 9), between(1, 4), fc.constantFrom('xorbas', 'azure')],
      (groups, more, parities, construction) => ({
        k: groups + more,
        parities,
        groups,
        construction,
      }),
    ),
    shape([between(2, 4), fc.constantFrom(2, 3, 4, 7), between(1, 3)], (groups, r, parities) => ({
      k: groups * r - parities,
      parities,
      groups,
      construction: 'tamo-barg',
    })),
  ),
  msr: shape([between(2, 4), between(0, 2), between(1, 3)], (k, s, p) => ({
    n: 2 * k - 2 + s + p,
    k,
    d: 2 * k - 2 + s,
  })),
  mbr: shape([between(1, 5), between(0, 3), between(1, 3)], (k, s, p) => ({ n: k + s + p, k, d: k + s })),
  clay: shape([between(1, 4), between(1, 2), between(1, 2)], (k, s, p) => ({ n: k + s + p, k, d: k + s })),
  ramp: shape([between(1, 3), between(1, 2), between(0, 2), between(1, 3)], (privacy, gap, s, p) => {
    const k = privacy + gap;
    return { n: k + s + p, k, d: k + s, privacy };
  }),
  ag: shape([between(1, 20), between(10, 30)], (k, p) => ({ n: k + p, k })),
};

describe.each(Object.keys(SHAPES))('%s', (code) => {
  /** Runs `check` on seeded shapes, engines, lengths and losses that the code promises to survive. */
  function forAll(check) {
    const lengths = fc.oneof(between(0, 40), between(0, 3000));
    const property = fc.property(
      SHAPES[code],
      fc.constantFrom(...ENGINES),
      lengths,
      fc.nat(),
      (parameters, engine, length, seed) => {
        const codec = createCodec({ code, ...parameters }, { engine });
        const random = seeded(seed);
        const data = random.bytes(length);
        const lost = random.sample(indices(codec.n), 1 + random.below(codec.tolerance));
        check({ codec, data, shards: codec.encode(data), lost, random });
      },
    );
    fc.assert(property, { seed: 2026, numRuns: FULL_RUN ? 45 : 20 });
  }

  test('encodes as the reference does', () => {
    forAll(({ codec, data, shards, lost }) => {
      expect(createCodec(codec.spec).spec).toEqual(codec.spec);
      expect(shards[0].length).toBe(codec.shardSize(data.length));
      // Ramp shares are random, so the reference first works out what was drawn.
      const drawn = code === 'ramp' ? ramp.recoverInputs(codec.spec, lose(shards, lost), data.length) : {};
      expectShards(shards, REFERENCES[code].encode(codec.spec, data, drawn.randomness));
    });
  });

  test('decodes, reconstructs and verifies the surviving shards', () => {
    forAll(({ codec, data, shards, lost }) => {
      const left = lose(shards, lost);
      expectBytes(codec.decode(left, data.length), data);
      expectShards(codec.reconstruct(left), shards);
      expect(codec.verify(left)).toBe(true);

      const available = indices(codec.n).filter((index) => left[index]);
      const plan = codec.planDecode({ byteLength: data.length, available });
      const parts = plan.parts.map(({ index, ranges }) =>
        Buffer.concat(ranges.map(({ offset, length }) => left[index].subarray(offset, offset + length))),
      );
      expectBytes(codec.decodeParts(plan, parts), data);
      expect(Buffer.concat(parts).length).toBe(plan.bytes);
    });
  });

  test('verify sees any one flipped bit', () => {
    forAll(({ codec, shards, lost: [index], random }) => {
      fc.pre(shards[index].length > 0);
      shards[index][random.below(shards[index].length)] ^= 1 << random.below(8);
      expect(codec.verify(shards)).toBe(false);
    });
  });

  test('repairs from payloads as large as the plan says', () => {
    forAll(({ codec, shards, lost, random }) => {
      const request = {
        lost: lost.slice(0, 1 + random.below(lost.length)),
        available: indices(codec.n).filter((index) => !lost.includes(index)),
        minimize: random.pick(['traffic', 'reads']),
        allowDisclosure: true,
      };
      const { plan, payloadBytes } = expectRepair(codec, shards, request);
      // Packed bits are rounded up to whole regions, of an eighth of a shard.
      const padding = payloadBytes - plan.traffic * shards[0].length;
      expect(padding).toBeGreaterThan(-1e-6);
      expect(padding).toBeLessThan(plan.method.startsWith('trace') ? 8 * plan.traffic : 1e-6);
    });
  });

  if (code === 'ramp') return;

  test('gives the same parity from data shards, and in a workspace', () => {
    forAll(({ codec, shards, lost }) => {
      expectShards(codec.encodeParity(shards.slice(0, codec.k)), shards.slice(codec.k));
      const workspace = codec.workspace(shards[0].length);
      for (const index of indices(codec.k)) workspace.shards[index].set(shards[index]);
      workspace.encode();
      expectShards(workspace.shards, shards);
      for (const index of lost) workspace.shards[index].fill(0xee);
      workspace.reconstruct(lost);
      expectShards(workspace.shards, shards);
    });
  });

  if (code === 'mbr') return;

  test('updates parity after one data shard changes, into new arrays or in place', () => {
    forAll(({ codec, shards, random }) => {
      const index = random.below(codec.k);
      const after = random.bytes(shards[0].length);
      const changed = Buffer.concat(shards.slice(0, codec.k).with(index, after));
      const wanted = REFERENCES[code].encode(codec.spec, changed).slice(codec.k);
      const parity = shards.slice(codec.k);
      expectShards(codec.updateParity(index, shards[index], after, parity), wanted);
      codec.updateParity(index, shards[index], after, parity, parity);
      expectShards(parity, wanted);
    });
  });
});
