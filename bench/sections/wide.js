// Codes with hundreds or thousands of shards.
import { dataShardsOf, loseAny, named, pick, shardCases } from '../cases.js';
import { assertSame, KIB, randomBytes, timed } from '../measure.js';
import { figure, rateTable, sizeName, table } from '../report.js';
import { wideRival } from '../wide-rival.js';

const WARM_UP_MS = 1000;

const RS_SHAPES = [
  [16, 16],
  [32, 32],
  [110, 130],
  [128, 128],
];

const RS16_SHAPES = [
  { name: '512+512', size: KIB, n: 1024, k: 512 },
  { name: 'Walrus, 334 of 1,000', size: KIB, n: 1000, k: 334 },
  { name: 'Walrus, 667 of 1,000', size: KIB, n: 1000, k: 667 },
  { name: 'JAM, 342 of 1,023', size: 12, n: 1023, k: 342, variant: 'jam' },
];

async function reedSolomonTable(harness, ratios) {
  const rows = [];
  for (const [k, parities] of RS_SHAPES) {
    const label = `rs ${k}+${parities}`;
    const cases = async () => {
      const dataShards = dataShardsOf(k, 64 * KIB);
      const own = await harness.both(({ reedSolomon }) => {
        const codec = reedSolomon({ n: k + parities, k }, { engine: harness.engine });
        return pick(shardCases(codec, dataShards), ['encodeParity', 'fresh']);
      });
      return { ...own, ...harness.isal(k, parities, 64 * KIB) };
    };
    const rate = await harness.measure(label, cases, { rounds: 5, time: 75 });
    rows.push([label, rate?.encodeParity, rate?.fresh, rate?.['isal best']]);
    ratios.push([`${label}: encoding, to ISA-L's best`, rate?.encodeParity / rate?.['isal best']]);
  }
  return rateTable(['64 KiB shards, GB/s', 'Encode', 'Rebuild n - k', 'ISA-L, encode'], rows);
}

/** A segment of JAM is cut into all its shards. Each decoding has just k shards, and others each time. */
function rs16Cases(codec, data) {
  const { n, k } = codec;
  const shards = codec.encode(data);
  const [dataShards, parity] = [shards.slice(0, k), shards.slice(k)];
  const [encoded, decoded] = [new Uint8Array(n * shards[0].length), new Uint8Array(data.length)];
  const encode =
    codec.spec.variant === 'jam'
      ? () => codec.encode(data, encoded)
      : () => codec.encodeParity(dataShards, parity);
  const decode = () => codec.decode(loseAny(shards, n - k), data.length, decoded);
  assertSame(decode(), data, codec.engine);
  return {
    encode: timed(data.length, encode),
    decode: timed(data.length, decode),
  };
}

async function rivalCases(codec, data) {
  const { n, k } = codec;
  const shards = codec.encode(data);
  const rival = await wideRival(codec.spec, shards[0].length);
  const decode = () => rival.decode(loseAny(shards, n - k));
  const joined = (list) => list.flatMap((shard) => [...shard]);
  const wanted = codec.spec.variant === 'jam' ? shards : shards.slice(k);
  assertSame(joined([rival.encode(data)].flat()), joined(wanted), '@typeberry/native');
  assertSame(decode(), data, '@typeberry/native');
  return { encode: timed(data.length, () => rival.encode(data)), decode: timed(data.length, decode) };
}

async function rs16Tables(harness, ratios) {
  const { availableEngines, reedSolomon16 } = harness.library;
  const engines = availableEngines().filter((engine) => engine !== 'js');
  const rows = { encode: [], decode: [] };
  for (const { name, size, ...parameters } of RS16_SHAPES) {
    const label = `${name}, ${sizeName(size)} shards`;
    const rate = await harness.measure(`rs16 ${label}`, async () => {
      const data = randomBytes(parameters.k * size);
      const own = engines.map((engine) =>
        named(engine, rs16Cases(reedSolomon16(parameters, { engine }), data)),
      );
      const cases = Object.assign(named('rival', await rivalCases(reedSolomon16(parameters), data)), ...own);
      // A loss pattern goes through many functions, once each, so V8 needs many calls to optimise them all.
      await cases[`${engines[0]} decode`](WARM_UP_MS);
      await cases['rival decode'](WARM_UP_MS / 4);
      return cases;
    });
    for (const what of ['encode', 'decode']) {
      const rates = [...engines, 'rival'].map((who) => rate?.[`${who} ${what}`]);
      rows[what].push([label, ...rates]);
      for (const [at, engine] of engines.entries()) {
        ratios.push([`rs16 ${label}: ${what} on ${engine}, to @typeberry/native`, rates[at] / rates.at(-1)]);
      }
    }
  }
  const columns = [...engines.map((engine) => `\`${engine}\``), '@typeberry/native'];
  return [
    rateTable(['`rs16` encoding, GB/s', ...columns], rows.encode),
    rateTable(['`rs16` decoding, GB/s', ...columns], rows.decode),
  ];
}

async function growthTable(harness) {
  const { library, engine } = harness;
  const rows = [];
  for (const k of [512, 4096, 32768]) {
    const label = `${k.toLocaleString('en')}+${k.toLocaleString('en')}`;
    const cases = () => rs16Cases(library.reedSolomon16({ n: 2 * k, k }, { engine }), randomBytes(k * KIB));
    const rate = await harness.measure(`growth ${label}`, cases, { rounds: 3 });
    if (rate)
      rows.push([label, ...[rate.encode, rate.decode].map((each) => figure((1000 * k * KIB) / each))]);
  }
  return table(['`rs16`, 1 KiB shards, ms', 'Encode', 'Decode'], rows);
}

export default async function wide(harness) {
  const ratios = [];
  const tables = [
    await reedSolomonTable(harness, ratios),
    ...(await rs16Tables(harness, ratios)),
    await growthTable(harness),
  ];
  return { tables, ratios };
}
