// A seeded fuzzer for the parsers and the searches. Most of its labels have valid checksums, or it would get no further.
import assert from 'node:assert/strict';
import { readLabel } from '../format/second-reader.js';
import { seeded } from '../support/random.js';
import {
  CODES,
  memorySink,
  memorySinks,
  payloadsFor,
  relabelled,
  same,
  shifted,
  withBitRot,
  withZeros,
} from './support.js';

const CASES_PER_SET = 100;
/** Far above what any case needs, and far below a hang or a believed absurdity. */
const MAX_CPU_SECONDS = 10;
const MAX_NEW_BYTES = 300 * 2 ** 20;

const NUMBERS = [0, 1, 2, 3, 7, 8, 63, 64, 65, 127, 128, 254, 255, 256, 257, 4095, 4096, 4097, 65535];
const WORDS = [...NUMBERS, 2 ** 20, 2 ** 20 + 1, 2 ** 31 - 1, 2 ** 31, 2 ** 32 - 1];
const LENGTHS = [...WORDS, 2 ** 32, 2 ** 40, 2 ** 50, 2 ** 50 + 1, 2n ** 53n + 1n, 2n ** 64n - 1n];
const VALUES = [
  ...WORDS,
  ...[-1, 0.5, 1e308, null, true, '', '3', [], {}, [[]], [0, 0], [1e9], { length: 1e9 }],
  ...['__proto__', 'constructor', 'toString', 'decode', 'regenerate', 'local', 'trace', 'trace-subspace'],
  ...['rs', 'lrc', 'msr', 'mbr', 'clay', 'ramp', 'ag', 'fast', 'cauchy'],
];
const ENCRYPTIONS = ['', ' aes256-gcm-hkdf', ' aes256-gcm-hkdf+key', ' rot13'];
const TEXTS = [
  '',
  '{',
  'null',
  '[]',
  '"rs"',
  '{"code":"rs"}',
  '\u00ff',
  '['.repeat(30_000) + ']'.repeat(30_000),
];

/** A copy with one value replaced, removed or added, at any depth. */
function mutateJson(value, random) {
  const keys = typeof value === 'object' && value !== null ? Object.keys(value) : [];
  if (keys.length === 0) {
    return typeof value === 'number' && random.below(3) === 0
      ? value + random.pick([-1, 1])
      : random.pick(VALUES);
  }
  const copy = structuredClone(value);
  const key = random.pick(keys);
  const choice = random.below(12);
  if (choice === 0) delete copy[key];
  else if (choice === 1) copy[random.pick([keys.length, 'd', 'privacy', 'groups'])] = random.pick(VALUES);
  else copy[key] = choice === 2 ? random.pick(VALUES) : mutateJson(copy[key], random);
  return copy;
}

function mutateBytes(bytes, random) {
  if (random.below(6) === 0) return bytes.subarray(0, random.below(bytes.length));
  const copy = Uint8Array.from(bytes);
  for (let count = 1 + random.below(4); count > 0; count--) {
    const near = random.below(Math.min(140, copy.length));
    copy[random.pick([near, copy.length - 1 - near, random.below(copy.length)])] = random.below(256);
  }
  return copy;
}

function absurdFields({ spec, files }, random) {
  const { length } = readLabel(files[0], true);
  const specText = () =>
    JSON.stringify(mutateJson(random.below(2) ? spec : mutateJson(spec, random), random));
  const encrypted = (text) => ({ version: random.pick([1, 2, 2, 2]), text: text + random.pick(ENCRYPTIONS) });
  const fields = [
    () => ({ version: random.pick(NUMBERS) }),
    () => ({ kind: random.below(5) }),
    () => ({ index: random.pick(WORDS) }),
    () => ({ p: random.pick(WORDS) }),
    () => ({ set: random.bytes(16) }),
    () => ({ length: random.pick(LENGTHS) }),
    () => ({ length: Math.max(0, length + random.below(21) - 10) }),
    () => ({ text: random.pick(TEXTS) }),
    () => ({ text: specText() }),
    () => encrypted(JSON.stringify(spec)),
    () => encrypted(specText()),
    () => ({ text: specText() }),
  ];
  return { ...random.pick(fields)(), ...(random.below(3) === 0 ? random.pick(fields)() : {}) };
}

/** Changes one of `files`, some, or all, and all in the same way. */
function mutateFiles(set, files, hasTrailers, random) {
  const fields = absurdFields(set, random);
  const { length: _, ...inHeader } = fields;
  const ends = hasTrailers
    ? random.pick([[inHeader, fields], [inHeader, fields], [fields], [{}, fields]])
    : [fields];
  const raw = random.below(4) === 0;
  const victims = random.sample(files, random.pick([1, files.length, 1 + random.below(files.length)]));
  const mutate = (file) => (raw ? mutateBytes(file, random) : relabelled(file, ...ends));
  return files.map((file) => (victims.includes(file) ? mutate(file) : file));
}

const MANGLINGS = [
  (file, random) => withBitRot(file, random.pick([1e-4, 1e-3, 1e-2]), random),
  (file, random) => {
    const shift = () => [random.below(file.length), random.pick([-1, 1]) * random.pick(NUMBERS)];
    return shifted(file, ...Array.from({ length: random.pick([1, 2, 20]) }, shift));
  },
  (file, random) =>
    Buffer.concat([random.bytes(random.pick(NUMBERS)), file, random.bytes(random.pick(NUMBERS))]),
  // Labels, or their beginnings, wherever one looks.
  (file, random) => {
    const decoys = Buffer.alloc(random.pick(NUMBERS), file.subarray(0, random.pick([1, 16, 200])));
    return Buffer.concat([decoys, file, decoys]);
  },
  (file, random) => {
    const inner = Math.max(0, file.length - 300);
    return Buffer.concat([file.subarray(0, 150), random.bytes(inner), file.subarray(150 + inner)]);
  },
  (file) => Buffer.from(Buffer.from(file).toString('latin1').replace(/\r?\n/g, '\r\n'), 'latin1'),
];

function checkRebuilt(sinks, files) {
  for (const [index, sink] of sinks) assert.ok(same(sink.bytes(), files[index]), `wrong shard ${index}`);
}

const TARGETS = {
  async shards(library, set, random) {
    const { files, data, key, plan } = set;
    const given = mutateFiles(set, files, true, random);
    const { sinks, open } = memorySinks();
    const helper = plan.helpers[0].index;
    await random.pick([
      async () => assert.ok(same(await library.join(given, { key }), data), 'wrong data'),
      async () => assert.ok(same(await library.join(given, { key }), data), 'wrong data'),
      () => library.verifyShards(given),
      () => library.inspectShard(random.pick(given)),
      () => library.repairShards(given, open).then(() => checkRebuilt(sinks, files)),
      async () => {
        const sink = memorySink();
        const { index } = await library.assistStream(plan, given[helper], sink, { allowDisclosure: true });
        assert.ok(index === helper && same(sink.bytes(), set.payloads[0]), 'wrong payload');
      },
    ])();
  },

  /** Files that set every search going: for labels, for shifted blocks, for wrong bytes. */
  async searches(library, set, random) {
    const { files, data, key } = set;
    const labelled = random.below(4) === 0 ? mutateFiles(set, files, true, random) : files;
    const ways = random.sample(MANGLINGS, 1 + random.below(2));
    const given = labelled.map((file) =>
      ways.reduce(
        (bytes, mangle) => (bytes.length > 0 && random.below(8) > 0 ? mangle(bytes, random) : bytes),
        file,
      ),
    );
    const { sinks, open } = memorySinks();
    await random.pick([
      async () => assert.ok(same(await library.join(given, { key }), data), 'wrong data'),
      () => library.verifyShards(given),
      () => library.repairShards(given, open).then(() => checkRebuilt(sinks, files)),
      () => library.repairShards(given, open, { partial: true }),
      async () => {
        const sink = memorySink();
        const { gaps, byteLength } = await library.joinStream(given, sink, { key, partial: true });
        assert.ok(same(sink.bytes(), withZeros(Buffer.concat([data], byteLength), gaps)), 'wrong data');
      },
    ])();
  },

  async payloads(library, set, random) {
    const given = mutateFiles(set, set.payloads, false, random);
    const { sinks, open } = memorySinks();
    await library.repairStream(set.plan, random.below(2) ? given : given.map((bytes) => [bytes]), open);
    checkRebuilt(sinks, set.files);
  },

  async plans(library, { plan, payloads, files }, random) {
    const text = JSON.stringify(mutateJson(plan, random));
    const encoded = Buffer.from(
      random.below(2) ? JSON.stringify(plan) : text,
      random.pick(['utf8', 'utf16le']),
    );
    const given = random.pick([
      () => JSON.parse(text),
      () => library.parsePlan(text),
      () => library.parsePlan(mutateBytes(encoded, random)),
      () => library.parsePlan(JSON.stringify({ ...plan, spec: '$' }).replace('"$"', random.pick(TEXTS))),
    ])();
    const { sinks, open } = memorySinks();
    await library.repairStream(given, payloads, open);
    assert.deepEqual([...sinks.keys()], plan.lost);
    checkRebuilt(sinks, files);
  },
};

async function newSet(library, random) {
  const data = random.bytes(random.below(random.pick([20, 2000, 30_000])));
  const encryption = random.pick([{}, {}, {}, { encrypt: true }, { key: random.bytes(32) }]);
  const files = await library.split(data, random.pick(CODES), encryption);
  const request = { lost: [random.below(files.length)], allowDisclosure: true };
  const plan = await library.planShardRepair(files[0], request);
  const payloads = await payloadsFor(library, plan, files, { allowDisclosure: true });
  return { data, key: encryption.key, files, plan, payloads, spec: plan.spec };
}

/** Throws at the first fault. Returns how often each outcome came, and the most that one case took. */
export async function fuzz(library, count, seed) {
  const random = seeded(seed);
  const outcomes = {};
  const most = { cpuSeconds: 0, newBytes: 0 };
  let set;
  for (let number = 0; number < count; number++) {
    if (number % CASES_PER_SET === 0) set = await newSet(library, random);
    const target = random.pick(['shards', 'shards', 'searches', 'payloads', 'plans']);
    const where = `case ${number} of seed ${seed} (${target}, ${JSON.stringify(set.spec)})`;
    const cpu = process.cpuUsage();
    const memory = process.memoryUsage().external;
    const outcome = await TARGETS[target](library, set, random).then(
      () => 'right result',
      (cause) => {
        if (cause instanceof library.ShardError) return cause.code;
        throw new Error(`${where}: ${cause.message}`, { cause });
      },
    );
    outcomes[outcome] = (outcomes[outcome] ?? 0) + 1;
    most.cpuSeconds = Math.max(most.cpuSeconds, process.cpuUsage(cpu).user / 1e6);
    most.newBytes = Math.max(most.newBytes, process.memoryUsage().external - memory);
    assert.ok(most.cpuSeconds < MAX_CPU_SECONDS, `${where} took ${most.cpuSeconds} s`);
    assert.ok(most.newBytes < MAX_NEW_BYTES, `${where} allocated ${most.newBytes} bytes`);
  }
  return { outcomes, most };
}
