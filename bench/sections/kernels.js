// The Reed–Solomon shapes that have an unrolled kernel, and some that have none: encoding in place beside ISA-L.
import { dataShardsOf, named, shardCases } from '../cases.js';
import { KIB } from '../measure.js';
import { gigabytes, table, times } from '../report.js';

const SIZE = 64 * KIB;

const SHAPES = {
  vandermonde: ['3+1', '3+2', '4+2', '6+2', '6+3', '8+3', '8+4', '10+4', '12+4', '16+4', '17+3'],
  cauchy: ['6+3', '10+4'],
  fast: ['4+2', '7+3', '10+4', '15+4'],
};

export default async function kernels(harness) {
  const engines = harness.library.availableEngines().filter((engine) => engine !== 'js');
  const rows = [];
  for (const [matrix, shapes] of Object.entries(SHAPES)) {
    for (const shape of shapes) {
      const [k, parities] = shape.split('+').map(Number);
      const cases = async () => {
        const dataShards = dataShardsOf(k, SIZE);
        const own = await harness.both(({ reedSolomon }) => {
          const onEngine = (engine) => {
            const codec = reedSolomon({ n: k + parities, k, matrix }, { engine });
            return named(engine, shardCases(codec, dataShards), ['encodeInPlace']);
          };
          return Object.assign({}, ...engines.map(onEngine));
        });
        return { ...own, ...harness.isal(k, parities, SIZE, ['avx2', 'best']) };
      };
      const rate = await harness.measure(`${matrix} ${shape}`, cases, { rounds: 21, time: 8 });
      if (!rate) continue;
      const ours = engines.map((engine) => rate[`${engine} encodeInPlace`]);
      const rates = [...ours, rate['isal avx2'], rate['isal best']].map(gigabytes);
      rows.push([`\`${matrix}\``, shape, ...rates, ...ours.map((each) => times(each / rate['isal avx2']))]);
    }
  }
  const names = engines.map((engine) => `\`${engine}\``);
  const head = [
    'Matrix',
    'Shape',
    ...names,
    'ISA-L, AVX2',
    'ISA-L, best',
    ...names.map((name) => `${name} to AVX2`),
  ];
  return { tables: [table(head, rows, 2)] };
}
