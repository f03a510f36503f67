// rs16 through the layers above the codec, with more shards than any other code has.
import { execFileSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { Codec } from '../../../bindings/codec/codec.js';
import { CompiledCode } from '../../../bindings/codec/compiled-code.js';
import { reedSolomon16Code } from '../../../bindings/codes/rs16/rs16.js';
import { WasmEngine } from '../../../bindings/engine/wasm-engine.js';
import { join, repairShards, split } from '../../../bindings/index.js';
import { repairStores } from '../../../bindings/stores/index.js';
import { sandbox } from '../../cli/sandbox.js';
import { memorySinks } from '../../shards/support.js';
import { decoded, spread } from '../../stores/memory-store.js';
import { seeded } from '../../support/random.js';
import { FULL_RUN } from '../../support/scale.js';
import { expectBytes, expectShards } from '../../support/shards.js';

const rs16 = (n, k) => ({ code: 'rs16', n, k });

test('shard files are joined and repaired from half of them', async () => {
  const n = FULL_RUN ? 65536 : 1100;
  const data = seeded(1).bytes(500_001);
  const files = await split(data, rs16(n, n / 2));
  const [even, odd] = [0, 1].map((rest) => files.filter((_, index) => index % 2 === rest));
  expectBytes(await join(odd), data);
  const { sinks, open } = memorySinks();
  await repairShards(odd, open);
  expectShards(
    even.map((_, at) => sinks.get(2 * at).bytes()),
    even,
  );
});

test('a lost store is survived, and its shards are rebuilt', async () => {
  const n = FULL_RUN ? 8192 : 400;
  const { stores, data } = await spread(rs16(n, (3 * n) / 4), { count: 4 });
  const before = new Map(stores[1].files);
  stores[1].files.clear();
  expectBytes((await decoded(stores)).bytes, data);
  await repairStores(stores);
  expectShards(
    [...before.keys()].map((name) => stores[1].files.get(name)),
    [...before.values()],
  );
});

test.runIf(FULL_RUN)('the command codes more shards than it may open files', () => {
  const box = sandbox();
  box.random('f', 3_000_001);
  box.shell(`ulimit -n 256
    shardmend encode f -o a -o b --code rs16 -n 1000 -k 334 --variant jam
    mv a kept; mkdir a
    shardmend decode b -o g; cmp f g
    shardmend repair a b; diff -r a kept`);
});

test('working memory does not grow with the shards', () => {
  const [short, long] = [16 * 1024, 64 * 1024].map((size) => {
    const engine = new WasmEngine('simd');
    const codec = new Codec(new CompiledCode(reedSolomon16Code({ n: 300, k: 200 }), engine));
    codec.encode(new Uint8Array(200 * size));
    return engine.shared.processor.reserve(0).byteLength;
  });
  expect(long).toBe(short);
});

test.runIf(FULL_RUN)('32,768+32,768 shards of 1 KiB are encoded and decoded within 400 MB', () => {
  const script = `
    import { reedSolomon16 } from '${new URL('../../../dist/index.js', import.meta.url)}';
    const codec = reedSolomon16({ n: 65536, k: 32768 });
    const data = new Uint8Array(32768 * 1024).map((_, at) => Math.imul(at, 0x9e3779b1) >>> 24);
    const left = codec.encode(data).map((shard, index) => (index % 2 ? shard : null));
    const same = Buffer.compare(codec.decode(left, data.length), data) === 0;
    console.log(JSON.stringify({ same, bytes: 1024 * process.resourceUsage().maxRSS }));`;
  const { same, bytes } = JSON.parse(execFileSync(process.execPath, ['--input-type=module', '-e', script]));
  expect(same).toBe(true);
  expect(bytes).toBeLessThan(400e6);
});
