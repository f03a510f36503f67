// Reed–Solomon on bare shards, by shape and size of shard, beside the rivals.
import { dataShardsOf, pick, shardCases } from '../cases.js';
import { KIB, MIB } from '../measure.js';
import { gigabytes, sizeName, table } from '../report.js';
import { bestWasm } from '../wasm-rivals.js';

const SIZES = [KIB, 64 * KIB, MIB];

const SHAPES = [
  { k: 4, parities: 2, sizes: SIZES },
  { k: 10, parities: 4, sizes: SIZES },
  { k: 17, parities: 3, sizes: SIZES },
  // Packets.
  { k: 20, parities: 10, sizes: [1200], losses: 4 },
];

async function casesOf(harness, { k, parities, losses }, size) {
  const dataShards = dataShardsOf(k, size);
  const own = await harness.both(({ reedSolomon }) => {
    const codec = reedSolomon({ n: k + parities, k }, { engine: harness.engine });
    return pick(shardCases(codec, dataShards, losses), ['encodeParity', 'reconstruct', 'fresh']);
  });
  return { ...own, ...harness.rivals(dataShards, parities, losses), ...harness.isal(k, parities, size) };
}

export default async function shapes(harness) {
  const [encoding, rebuilding] = [[], []];
  for (const shape of SHAPES) {
    for (const size of shape.sizes) {
      const labels = [`${shape.k}+${shape.parities}`, sizeName(size)];
      const rate = await harness.measure(labels.join(', '), () => casesOf(harness, shape, size), {
        rounds: 11,
      });
      if (!rate) continue;
      const encoded = [
        rate.encodeParity,
        bestWasm(rate, 'encode'),
        rate['ronomon encode'],
        rate['isal best'],
      ];
      const rebuilt = [
        rate.reconstruct,
        rate.fresh,
        bestWasm(rate, 'reconstruct'),
        rate['ronomon reconstruct'],
        rate['ronomon fresh'],
      ];
      encoding.push([...labels, ...encoded.map(gigabytes)]);
      rebuilding.push([...labels, shape.losses ?? shape.parities, ...rebuilt.map(gigabytes)]);
    }
  }
  const rivals = ['Best Wasm package', 'Native addon'];
  return {
    tables: [
      table(['Encoding, GB/s', 'Shard', '`encodeParity`', ...rivals, 'ISA-L (C)'], encoding, 2),
      table(
        [
          'Rebuilding, GB/s',
          'Shard',
          'Lost',
          '`reconstruct`',
          'Random losses',
          ...rivals,
          'Addon, random losses',
        ],
        rebuilding,
        2,
      ),
    ],
  };
}
