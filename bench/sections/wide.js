// Codes with hundreds of shards.
import { dataShardsOf, pick, shardCases } from '../cases.js';
import { KIB } from '../measure.js';
import { rateTable, sizeName } from '../report.js';

export default async function wide(harness) {
  const rows = [];
  for (const size of [KIB, 64 * KIB]) {
    const label = `rs 128+128, ${sizeName(size)} shards`;
    const cases = async () => {
      const dataShards = dataShardsOf(128, size);
      const own = await harness.both(({ reedSolomon }, isFirst) => {
        const codec = reedSolomon({ n: 256, k: 128 }, { engine: harness.engine });
        return pick(shardCases(codec, dataShards, isFirst), ['encodeParity', 'fresh']);
      });
      return { ...own, ...harness.isal(128, 128, size) };
    };
    const rate = await harness.measure(label, cases, { rounds: 5 });
    rows.push([label, rate?.encodeParity, rate?.fresh, rate?.['isal best']]);
  }
  return { tables: [rateTable(['GB/s', 'Encode', 'Rebuild, random losses', 'ISA-L, encode'], rows)] };
}
