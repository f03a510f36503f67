import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { codeFigures, compareCodes, createCodec } from '../../bindings/index.js';
import { seeded } from '../support/random.js';
import { FULL_RUN } from '../support/scale.js';
import { combinations, expectRepair, indices, others } from '../support/shards.js';

const byCode = (rows) => Object.fromEntries(rows.map((row) => [row.spec.construction ?? row.spec.code, row]));

test('the figures are those of real shards and payloads', () => {
  const rows = compareCodes({ n: 8, k: 4 });
  expect(Object.keys(byCode(rows))).toEqual([
    'rs',
    'rs16',
    'lrc',
    'azure',
    'tamo-barg',
    'clay',
    'msr',
    'mbr',
    'ramp',
    'ag',
  ]);
  expect(JSON.parse(JSON.stringify(rows))).toEqual(rows);
  // A length that every one of these codes cuts without padding, bit-packed payloads included.
  const data = seeded(1).bytes(64 * 22);
  const quick = ({ spec }) => ['rs16', 'clay', 'mbr', 'ramp'].includes(spec.code);
  for (const row of FULL_RUN ? rows : rows.filter(quick)) {
    const codec = createCodec(row.spec);
    const shards = codec.encode(data);
    expect(shards.length).toBe(8);
    expect(row.shardFraction).toBeCloseTo(shards[0].length / data.length, 12);
    expect(row.storage).toBeCloseTo((8 * shards[0].length) / data.length, 12);
    // The one piece of `rs16` is a symbol of two bytes.
    const pieces = row.spec.code === 'rs16' ? 1 : codec.shardSize(1);
    expect([row.tolerance, row.piecesPerShard]).toEqual([codec.tolerance, pieces]);
    const pairs = [...combinations(indices(8), 2)];
    for (const [missing, figures, requests] of [
      [1, row.oneLoss, indices(8).map((index) => ({ lost: [index] }))],
      [
        2,
        row.oneLossOneAway,
        pairs.flatMap((pair) => pair.map((index) => ({ lost: [index], available: others(8, pair) }))),
      ],
      [2, row.twoLosses, pairs.map((lost) => ({ lost }))],
    ]) {
      expect(figures === null).toBe(missing > codec.tolerance);
      if (!figures) continue;
      const repairs = requests.map((request) => expectRepair(codec, shards, request));
      expect(figures).toMatchObject({ patterns: repairs.length, sampled: false });
      expect(new Set(figures.methods)).toEqual(new Set(repairs.map(({ plan }) => plan.method)));
      const sent = repairs.map(({ payloadBytes }) => payloadBytes);
      const read = repairs.map(({ plan }) => plan.reads * shards[0].length);
      for (const [{ mean, worst }, bytes, unit] of [
        [figures.traffic, sent, shards[0].length],
        [figures.trafficFraction, sent, data.length],
        [figures.reads, read, shards[0].length],
        [figures.readsFraction, read, data.length],
      ]) {
        expect(mean).toBeCloseTo(bytes.reduce((a, b) => a + b) / bytes.length / unit, 9);
        expect(worst).toBeCloseTo(Math.max(...bytes) / unit, 9);
      }
    }
  }
});

test('regenerating codes lie on the bound, and no code lies below it', () => {
  for (const n of FULL_RUN ? [2, 3, 5, 6] : [2, 3, 5]) {
    for (const k of indices(n).slice(1)) {
      for (const { spec, boundRatio } of compareCodes({ n, k })) {
        if (['clay', 'msr', 'mbr'].includes(spec.code)) expect(boundRatio).toBe(1);
        else expect(boundRatio).toBeGreaterThanOrEqual(1);
      }
    }
  }
  expect(codeFigures({ code: 'ramp', n: 7, k: 4, d: 6, privacy: 2 }).boundRatio).toBe(1);
  expect(codeFigures({ code: 'clay', n: 6, k: 3, d: 4 }).boundRatio).toBeCloseTo(4 / 2 / (5 / 3), 9);
});

test('minimizing reads gives up trace repair', () => {
  expect(codeFigures({ code: 'rs', n: 9, k: 5 }).oneLoss.traffic.worst).toBeLessThan(5);
  const { rs } = byCode(compareCodes({ n: 9, k: 5 }, { minimize: 'reads' }));
  expect(rs.oneLoss).toMatchObject({ methods: ['decode'], readsFraction: { mean: 1, worst: 1 } });
  expect(rs.boundRatio).toBe(5 / (8 / 4));
});

test('a repair that would disclose a secret has no figures', () => {
  expect(codeFigures({ code: 'ramp', n: 6, k: 3, privacy: 1 }).twoLosses).toBe(null);
  expect(codeFigures({ code: 'ramp', n: 6, k: 3, privacy: 2 }).twoLosses.methods).toEqual(['regenerate']);
});

test.runIf(FULL_RUN)('long codes are sampled, and only those that fit are listed', () => {
  const rows = byCode(compareCodes({ n: 40, k: 23 }));
  expect(rows.msr).toBeUndefined();
  expect(rows.clay.spec.d).toBe(38);
  expect(rows.clay.oneLoss).toMatchObject({ patterns: 3, sampled: true });
  expect(rows.lrc.oneLoss).toMatchObject({ patterns: 40, sampled: false });
  expect(rows.lrc.twoLosses).toMatchObject({ patterns: 102, sampled: true });
  expect(Object.keys(byCode(compareCodes({ n: 300, k: 200 })))).toEqual(['rs16', 'ag']);
});

test('`advisable` leaves out the codes that are a poor choice', () => {
  const listed = (n, k, advisable) => Object.keys(byCode(compareCodes({ n, k }, { advisable })));
  // Xorbas survives one loss of three here.
  expect(listed(7, 4, false)).toContain('lrc');
  expect([listed(4, 2, false).includes('ag'), listed(4, 2, true).includes('ag')]).toEqual([true, false]);
  expect(listed(7, 4, true)).toEqual(['rs', 'azure', 'clay', 'msr', 'mbr', 'ramp']);
});

test.runIf(FULL_RUN)('the table in the manual matches the computed figures', () => {
  const page = readFileSync(new URL('../../docs/choosing.md', import.meta.url), 'utf8');
  const rows = [...page.replace(/ +/g, ' ').matchAll(/^\| `(\w+)` \| `(\{.*?\})`( by reads)? \| (.*) \|$/gm)];
  expect(rows.length).toBeGreaterThanOrEqual(10);
  const percent = (fraction) => `${Math.round(100 * fraction)}%`;
  const mark = ({ sampled }) => (sampled ? '~' : '');
  const cell = (figures, measure = 'trafficFraction') => {
    const [mean, worst] = [figures[measure].mean, figures[measure].worst].map(percent);
    return mark(figures) + (mean === worst ? mean : `${mean} (${worst})`);
  };
  const checked = FULL_RUN ? rows : rows.filter(([, code]) => ['lrc', 'msr', 'mbr', 'ramp'].includes(code));
  for (const [, code, written, byReads, cells] of checked) {
    const parameters = { code, ...JSON.parse(written.replace(/(\w+):/g, '"$1":').replaceAll("'", '"')) };
    const { storage, tolerance, oneLoss, oneLossOneAway, twoLosses, boundRatio } = codeFigures(parameters, {
      minimize: byReads ? 'reads' : 'traffic',
    });
    const costs = [cell(oneLoss), cell(oneLoss, 'readsFraction'), cell(oneLossOneAway), cell(twoLosses)];
    const expected = [
      `${storage.toFixed(2)}×`,
      tolerance,
      ...costs,
      mark(oneLoss) + boundRatio.toFixed(2),
    ].join(' | ');
    expect.soft(cells, `${code} ${written}`).toBe(expected);
  }
});

test.each([
  [() => compareCodes({ n: 65537, k: 2 }), RangeError, /n must be an integer from 2 to 65536/],
  [() => compareCodes({ n: 4, k: 4 }), RangeError, /k must/],
  [() => compareCodes({ n: 4, k: 2, d: 3 }), TypeError, /no "d"/],
  [() => compareCodes(), TypeError, /must be an object/],
  [() => compareCodes({ n: 4, k: 2 }, { minimize: 'time' }), RangeError, /minimize must/],
  [() => codeFigures({ code: 'rs', n: 4, k: 2 }, { engine: 'js' }), TypeError, /no "engine"/],
  [() => codeFigures({ code: 'msr', n: 14, k: 10 }), RangeError, /d must be at least/],
])('refuses misuse %#', (action, type, message) => {
  expect(action).toThrow(type);
  expect(action).toThrow(message);
});
