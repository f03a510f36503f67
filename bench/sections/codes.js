// Every code on 16 MiB.
import { dataCases, pick } from '../cases.js';
import { MIB, randomBytes } from '../measure.js';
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

export default async function codes(harness) {
  const data = randomBytes(16 * MIB);
  const operations = Object.keys(COLUMNS);
  const rows = [];
  for (const [name, spec] of Object.entries(CODES)) {
    const cases = () =>
      harness.both(({ createCodec }, isFirst) =>
        pick(dataCases(createCodec(spec, { engine: harness.engine }), data, isFirst), operations),
      );
    const rate = await harness.measure(name, cases, { rounds: 7 });
    rows.push([name, ...operations.map((operation) => rate?.[operation])]);
  }
  return { tables: [rateTable(['GB/s', ...Object.values(COLUMNS)], rows)] };
}
