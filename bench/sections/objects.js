// The calls that programs make on one object, by its size: Reed–Solomon 10+4, beside the rivals.
import { dataCases, fileCases, pick, shardCases } from '../cases.js';
import { MIB, randomBytes } from '../measure.js';
import { rateTable, sizeName } from '../report.js';
import { bestWasm } from '../wasm-rivals.js';

const SIZES = [12_000, 100_000, 1_000_000, 16 * MIB];

const ENCODING = {
  '`split`: shard files, with checksums': (rate) => rate.split,
  '`encode`': (rate) => rate.encodeNew,
  '`encode` into `out`': (rate) => rate.encode,
  '`encodeParity` into `out`': (rate) => rate.encodeParity,
  'Best Wasm package, parity only': (rate) => bestWasm(rate, 'encode'),
  'Native addon, parity only': (rate) => rate['ronomon encode'],
};
const DECODING = {
  '`join`: shard files, 2 lost': (rate) => rate.join,
  '`verifyShards`: shard files, none lost': (rate) => rate.scan,
  '`decode`, 4 lost': (rate) => rate.decodeNew,
  '`decode` into `out`, 4 lost': (rate) => rate.decode,
  '`reconstruct` into `out`, 4 lost': (rate) => rate.reconstruct,
  'Best Wasm package, 4 rebuilt': (rate) => bestWasm(rate, 'reconstruct'),
  'Native addon, 4 rebuilt': (rate) => rate['ronomon reconstruct'],
};

async function casesOf(harness, size) {
  const data = randomBytes(size);
  const codecOf = ({ reedSolomon }) => reedSolomon({ n: 14, k: 10 }, { engine: harness.engine });
  const dataShards = codecOf(harness.library).encode(data).slice(0, 10);
  // The native addon takes only multiples of 8 bytes.
  const evenShards = dataShards.map((shard) => shard.subarray(shard.length % 8));
  const own = await harness.both(async (library) => {
    const codec = codecOf(library);
    return {
      ...pick(await fileCases(library, codec, data), ['split', 'join']),
      ...pick(dataCases(codec, data), ['encodeNew', 'decodeNew', 'encode', 'decode']),
      ...pick(shardCases(codec, dataShards), ['encodeParity', 'reconstruct']),
    };
  });
  return { ...own, ...harness.rivals(evenShards, 4) };
}

function scanCases(harness, size) {
  const data = randomBytes(size);
  return harness.both(async (library) => {
    const codec = library.reedSolomon({ n: 14, k: 10 }, { engine: harness.engine });
    return pick(await fileCases(library, codec, data), ['scan']);
  });
}

export default async function objects(harness) {
  const rates = [];
  for (const size of SIZES) {
    const rate = await harness.measure(sizeName(size), () => casesOf(harness, size), { rounds: 11 });
    // A scan leaves much garbage, which would slow the cases that took turns with it.
    const scan = await harness.measure(sizeName(size), () => scanCases(harness, size), { rounds: 5 });
    rates.push({ ...rate, ...scan });
  }
  const tableOf = (title, rows) =>
    rateTable(
      [title, ...SIZES.map(sizeName)],
      Object.entries(rows).map(([label, rateOf]) => [label, ...rates.map(rateOf)]),
    );
  const largest = rates.at(-1);
  return {
    tables: [tableOf('Encoding, GB/s', ENCODING), tableOf('Decoding, GB/s', DECODING)],
    ratios: ['encode', 'decode'].map((name) => [
      `\`${name}\` into \`out\` to \`encodeParity\`, on ${sizeName(SIZES.at(-1))}`,
      largest[name] / largest.encodeParity,
    ]),
  };
}
