// The codes with cheap repair, beside Reed–Solomon and the packages that do the same.
import { createEncoder } from '@shelby-protocol/clay-codes';
import { split as shamirSplit } from 'shamir-secret-sharing';
import { dataCases, dataShardsOf, shardCases } from '../cases.js';
import { MIB, randomBytes, timed } from '../measure.js';
import { gigabytes, table, times } from '../report.js';

/** The comparisons. The `cases` of each are named `ours` and `theirs`. */
const COMPARISONS = [
  {
    ours: 'clay (14,10,13) `encodeParity`, 10 MiB',
    theirs: 'rs (14,10)',
    async cases(harness) {
      const dataShards = dataShardsOf(10, MIB);
      const parityOf = (family) =>
        shardCases(family({ n: 14, k: 10 }, { engine: harness.engine }), dataShards).encodeParity;
      return {
        ...(await harness.both(({ clay }) => ({ ours: parityOf(clay) }))),
        theirs: parityOf(harness.library.reedSolomon),
      };
    },
  },
  {
    ours: 'clay (16,10,13) `encode`, 20 MiB',
    theirs: '@shelby-protocol/clay-codes',
    async cases(harness) {
      const shape = { n: 16, k: 10, d: 13 };
      const data = randomBytes(20 * MIB);
      const rival = await createEncoder({ ...shape, chunkSizeBytes: data.length / shape.k });
      const own = await harness.both(({ clay }) => ({
        ours: dataCases(clay(shape, { engine: harness.engine }), data).encodeNew,
      }));
      return { ...own, theirs: timed(data.length, () => rival.erasureCode(data)) };
    },
  },
  {
    ours: 'ramp 3-of-5 `encode`, 256 KiB',
    theirs: 'shamir-secret-sharing',
    async cases(harness) {
      const secret = randomBytes(MIB / 4);
      const own = await harness.both(({ ramp }) => ({
        ours: dataCases(ramp({ n: 5, k: 3 }, { engine: harness.engine }), secret).encodeNew,
      }));
      return { ...own, theirs: timed(secret.length, () => shamirSplit(secret, 5, 3), { async: true }) };
    },
    rounds: 3,
  },
];

export default async function repair(harness) {
  const rows = [];
  for (const { ours, theirs, cases, rounds = 11 } of COMPARISONS) {
    const rate = await harness.measure(ours, () => cases(harness), { rounds, time: 40 });
    if (rate)
      rows.push([ours, theirs, gigabytes(rate.ours), gigabytes(rate.theirs), times(rate.ours / rate.theirs)]);
  }
  return { tables: [table(['Call', 'Beside', 'GB/s', 'Its GB/s', 'Ratio'], rows, 2)] };
}
