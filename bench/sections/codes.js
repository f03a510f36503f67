// Every code on 16 MiB, and the correction of wrong shards.
import { dataCases, pick } from '../cases.js';
import { assertSame, KIB, MIB, randomBytes, timed } from '../measure.js';
import { rateTable } from '../report.js';

const CODES = {
  'rs (14,10)': { code: 'rs', n: 14, k: 10 },
  'lrc (16,10)': { code: 'lrc' },
  'clay (14,10,13)': { code: 'clay', n: 14, k: 10, d: 13 },
  'msr (12,6,10)': { code: 'msr', n: 12, k: 6, d: 10 },
  'mbr (14,10,13)': { code: 'mbr', n: 14, k: 10, d: 13 },
  'ramp (5,3,3)': { code: 'ramp', n: 5, k: 3 },
  'ag (300,280)': { code: 'ag', n: 300, k: 280 },
};
const COLUMNS = {
  encode: 'Encode',
  decode: 'Decode',
  fresh: 'Decode, random losses',
  assist: 'Assist',
  repair: 'Repair',
};

/** n, k, and how many shards are wholly wrong. */
const CORRECTIONS = [
  [14, 10, 2],
  [80, 29, 25],
];

function correctionCases(codec, wrong) {
  const data = randomBytes(codec.k * 64 * KIB);
  const shards = codec.encode(data);
  const given = shards.map((shard, index) => (index < wrong ? randomBytes(shard.length) : shard));
  assertSame(codec.correct(given).shards[0], shards[0], 'correct');
  return {
    verify: timed(data.length, () => codec.verify(shards)),
    correct: timed(data.length, () => codec.correct(given)),
  };
}

async function correctionTable(harness, ratios) {
  const rows = [];
  for (const [n, k, wrong] of CORRECTIONS) {
    const name = `rs (${n},${k}), ${wrong} wrong`;
    const cases = () =>
      harness.both(({ reedSolomon }) =>
        correctionCases(reedSolomon({ n, k }, { engine: harness.engine }), wrong),
      );
    const rate = await harness.measure(name, cases);
    rows.push([name, rate?.verify, rate?.correct]);
    ratios.push([`${name}: \`correct\` to \`verify\``, rate?.correct / rate?.verify]);
  }
  return rateTable(['64 KiB shards, GB/s', '`verify`, none wrong', '`correct`'], rows);
}

export default async function codes(harness) {
  const data = randomBytes(16 * MIB);
  const operations = Object.keys(COLUMNS);
  const rows = [];
  for (const [name, spec] of Object.entries(CODES)) {
    const cases = () =>
      harness.both(({ createCodec }) =>
        pick(dataCases(createCodec(spec, { engine: harness.engine }), data), operations),
      );
    const rate = await harness.measure(name, cases, { rounds: 7 });
    rows.push([name, ...operations.map((operation) => rate?.[operation])]);
  }
  const ratios = [];
  return {
    tables: [rateTable(['GB/s', ...Object.values(COLUMNS)], rows), await correctionTable(harness, ratios)],
    ratios,
  };
}
