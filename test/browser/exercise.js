// Exercises every code, using only web APIs, so that any runtime can be compared with Node.

export const CODES = [
  { code: 'rs', n: 14, k: 10 },
  { code: 'rs', n: 14, k: 10, matrix: 'fast' },
  { code: 'rs', n: 64, k: 32 },
  { code: 'rs16', n: 300, k: 200 },
  { code: 'rs16', n: 9, k: 3, variant: 'jam' },
  { code: 'lrc' },
  { code: 'lrc', k: 12, parities: 2, groups: 2, construction: 'azure' },
  { code: 'lrc', k: 4, parities: 2, groups: 3, construction: 'tamo-barg' },
  { code: 'msr', n: 12, k: 6, d: 10 },
  { code: 'mbr', n: 14, k: 10, d: 13 },
  { code: 'clay', n: 14, k: 10, d: 13 },
  { code: 'ramp', n: 6, k: 4, d: 5, privacy: 2 },
  { code: 'ag', n: 42, k: 14 },
];

const DATA = Uint8Array.from({ length: 10_007 }, (_, at) => Math.imul(at * at + 1, 0x9e3779b1) >>> 24);

const toText = (bytes) => btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(''));
const toBytes = (text) => Uint8Array.from(atob(text), (character) => character.charCodeAt(0));
const withoutFirst = (count, shards) => shards.map((shard, index) => (index < count ? null : shard));

async function digest(arrays) {
  return toText(new Uint8Array(await crypto.subtle.digest('SHA-256', await new Blob(arrays).arrayBuffer())));
}

/** Shard files and secret shares are random, so they are made once, as JSON, for all runtimes. */
export function makeInputs({ createCodec, split }) {
  return Promise.all(
    CODES.map(async (code) => ({
      code,
      files: (await split(DATA, code)).map(toText),
      shares: code.code === 'ramp' ? createCodec(code).encode(DATA).map(toText) : undefined,
    })),
  );
}

async function exerciseCode({ createCodec, split, join, repairShards }, { code, files, shares }, engine) {
  const codec = createCodec(code, { engine });
  const fresh = codec.encode(DATA);
  const shards = shares?.map(toBytes) ?? fresh;
  const plan = codec.planRepair({ lost: [1] });
  const payloads = plan.helpers.map(({ index }) => codec.assist(plan, index, shards[index]));

  const survivors = withoutFirst(1, files.map(toBytes));
  const repairedFile = [];
  const sink = { write: (chunk) => void repairedFile.push(chunk) };
  await repairShards(survivors, () => sink, { engine });

  return {
    engine: codec.engine,
    digests: {
      spec: codec.spec,
      plan: plan.fingerprint,
      shards: await digest(shards),
      decoded: await digest([codec.decode(withoutFirst(codec.tolerance, fresh), DATA.length)]),
      payloads: await digest(payloads),
      repaired: await digest(codec.repair(plan, payloads, shards[0].length)),
      joined: await digest([await join(survivors, { engine })]),
      repairedFile: await digest(repairedFile),
      roundTrip: await digest([await join((await split(new Blob([DATA]), codec)).slice(2), { engine })]),
    },
  };
}

/** The engines that really `ran` when `engine` was asked for, and the `digests` of each code. */
export async function exerciseEngine(shardmend, inputs, engine) {
  const results = [];
  for (const input of inputs) results.push(await exerciseCode(shardmend, input, engine));
  const ran = [...new Set(results.map((result) => result.engine))];
  return { ran, digests: results.map((result) => result.digests) };
}

/**
 * For each engine: what `exerciseEngine` gives, or else the refusal. The fastest engine is not
 * asked for by name, as it must be the default.
 */
export async function exercise(shardmend, inputs) {
  const available = shardmend.availableEngines();
  const attempts = {};
  for (const engine of ['relaxed-simd', 'simd', 'js']) {
    const named = engine === available[0] ? undefined : engine;
    try {
      attempts[engine] = await exerciseEngine(shardmend, inputs, named);
    } catch (error) {
      if (error.code !== 'ENGINE_UNAVAILABLE') throw error;
      attempts[engine] = { code: error.code, message: error.message };
    }
  }
  return { available, attempts };
}
