import { expect, test } from 'vitest';
import { reduce } from '../../bindings/algebra/elimination.js';
import { clayCode } from '../../bindings/codes/clay/clay.js';
import { reedSolomonCode } from '../../bindings/codes/reed-solomon/reed-solomon.js';
import { range, subsets, without } from '../../bindings/lists.js';
import { cheapestRepair, costOf, schemeBy } from '../../bindings/repair/planner.js';

/** Every way to lose `absent` shards and want all of them, or only the first. */
function* requests(n, absent) {
  for (const gone of subsets(range(0, n), absent)) {
    const available = without(range(0, n), gone);
    yield [gone, available];
    if (absent > 1) yield [gone.slice(0, 1), available];
  }
}

test.each([
  { n: 6, k: 4, d: 5 },
  { n: 7, k: 4, d: 6 },
  { n: 7, k: 3, d: 4 },
])('clay $n, $k, $d names exactly the pieces that its programs read', (shape) => {
  const code = clayCode(shape);
  const byProgram = { ...code, rebuildReads: undefined };
  for (let absent = 1; absent <= shape.n - shape.k + 1; absent++) {
    for (const [lost, available] of requests(shape.n, absent)) {
      expect(schemeBy('decode', code, lost, available)?.helpers).toEqual(
        schemeBy('decode', byProgram, lost, available)?.helpers,
      );
    }
  }
});

test('planning a clay repair builds no program', () => {
  const refuse = () => expect.unreachable();
  const code = { ...clayCode({ n: 24, k: 20 }), rebuild: refuse, decode: refuse };
  expect(costOf(cheapestRepair(code, [0], range(1, 24), 'traffic', false).scheme).traffic).toBe(5.75);
});

test('Reed–Solomon searches no trace scheme to minimize reads, and none would win', () => {
  const code = reedSolomonCode({ n: 12, k: 3 }, { reduce });
  const unsearched = { ...code, repairMethods: { trace: () => expect.unreachable() } };
  const everything = { ...code, decodingReadsLeast: false };
  for (const [lost, available] of [...requests(12, 1), ...requests(12, 2)].slice(0, 40)) {
    expect(cheapestRepair(unsearched, lost, available, 'reads', false).method).toBe('decode');
    expect(cheapestRepair(everything, lost, available, 'reads', false).method).toBe('decode');
  }
});
