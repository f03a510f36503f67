// Reed–Solomon 10+4 with 64 KiB shards: every engine, with and without copies, beside every rival.
import { dataShardsOf, named, shardCases } from '../cases.js';
import { barChart } from '../chart.js';
import { KIB } from '../measure.js';
import { rateTable } from '../report.js';
import { bestWasm } from '../wasm-rivals.js';

const COLUMNS = {
  encodeParity: 'Encode',
  reconstruct: 'Rebuild 4',
  verify: 'Verify',
  encodeInPlace: 'Encode in place',
  reconstructInPlace: 'Rebuild 4 in place',
};
const PACKAGES = {
  shelby: '@shelby-protocol/reed-solomon',
  digitaldefiance: '@digitaldefiance/reed-solomon-erasure.wasm',
  ronomon: '@ronomon/reed-solomon (native addon)',
};
const ISAL_PATHS = { sse: 'ISA-L, SSE', avx2: 'ISA-L, AVX2', best: 'ISA-L, best path' };

async function casesOf(harness, variants) {
  const dataShards = dataShardsOf(10, 64 * KIB);
  const own = await harness.both(({ reedSolomon }) => {
    const cases = variants.map(({ name, engine, matrix }) => {
      const codec = reedSolomon({ n: 14, k: 10, matrix }, { engine });
      return named(name, shardCases(codec, dataShards), Object.keys(COLUMNS));
    });
    return Object.assign({}, ...cases);
  });
  return {
    ...harness.isal(10, 4, 64 * KIB, Object.keys(ISAL_PATHS)),
    ...harness.rivals(dataShards, 4),
    ...own,
  };
}

function chart(variants, rate) {
  const ours = variants.flatMap(({ name, engine }) => [
    [`shardmend ${name}`, rate[`${name} encodeParity`]],
    [`shardmend ${name}, in place`, engine !== 'js' && rate[`${name} encodeInPlace`]],
  ]);
  return barChart('Encoding Reed–Solomon 10+4, 64 KiB shards, one thread: GB/s of data', [
    ...ours.map(([label, value]) => ({ label, value, ours: true })),
    ...Object.entries(PACKAGES).map(([key, label]) => ({ label, value: rate[`${key} encode`] })),
    ...Object.entries(ISAL_PATHS).map(([path, label]) => ({
      label: `${label} (C)`,
      value: rate[`isal ${path}`],
    })),
  ]);
}

export default async function engines(harness) {
  const variants = [
    ...harness.library.availableEngines().map((engine) => ({ name: engine, engine })),
    { name: `${harness.engine}, fast matrix`, engine: harness.engine, matrix: 'fast' },
  ];
  const rate = await harness.measure('10+4', () => casesOf(harness, variants), { rounds: 21, time: 12 });
  if (!rate) return undefined;
  const none = undefined;
  const rows = [
    ...variants.map(({ name, engine, matrix }) => [
      matrix ? `\`${engine}\`, \`${matrix}\` matrix` : `\`${engine}\``,
      ...Object.keys(COLUMNS).map((column) => rate[`${name} ${column}`]),
    ]),
    ...Object.entries(PACKAGES).map(([key, label]) => [
      label,
      rate[`${key} encode`],
      rate[`${key} reconstruct`],
      none,
      none,
      none,
    ]),
    ...Object.entries(ISAL_PATHS).map(([path, label]) => [
      label,
      none,
      none,
      none,
      rate[`isal ${path}`],
      none,
    ]),
  ];
  const encoding = rate['simd encodeParity'];
  return {
    tables: [rateTable(['GB/s', ...Object.values(COLUMNS)], rows)],
    chart: chart(variants, rate),
    ratios: [
      ['`encodeParity` on `simd` to the best Wasm package', encoding / bestWasm(rate, 'encode')],
      ['`encodeParity` on `simd` to the native addon', encoding / rate['ronomon encode']],
      ...['relaxed-simd', 'simd'].map((engine) => [
        `In place on \`${engine}\` to ISA-L's AVX2`,
        rate[`${engine} encodeInPlace`] / rate['isal avx2'],
      ]),
    ],
  };
}
