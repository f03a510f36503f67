// Run by Jest, with no configuration, in a project that has installed the package.
const { join, parsePlan, planShardRepair, ramp, reedSolomon, ShardError, split } = require('shardmend');

const data = Uint8Array.from({ length: 5000 }, (_, at) => at * 7);
const CODE = { code: 'clay', n: 6, k: 4 };

test('the codecs work, on Wasm', () => {
  for (const codec of [reedSolomon({ n: 6, k: 4 }), ramp({ n: 6, k: 3, d: 4, privacy: 1 })]) {
    expect(codec.engine).not.toBe('js');
    expect(codec.decode([null, null, ...codec.encode(data).slice(2)], data.length)).toEqual(data);
  }
});

test("shard files work, from a Buffer and from this environment's Blobs", async () => {
  const files = await split(new Blob([data]), CODE);
  expect(await join([Buffer.from(files[1]), ...files.slice(3).map((file) => new Blob([file]))])).toEqual(
    data,
  );
  await expect(join(files.slice(3))).rejects.toBeInstanceOf(ShardError);

  const plan = await planShardRepair(files[0], { lost: [1] });
  expect(parsePlan(Buffer.from(JSON.stringify(plan)))).toEqual(plan);
});

test('the other entries load, and Node streams and files work', async () => {
  const { createReadStream, writeFileSync } = require('node:fs');
  const { splitStream } = require('shardmend');
  const { fileSink, fileSource } = require('shardmend/node');
  require('shardmend/stores');

  const folder = require('node:fs').mkdtempSync('jest-');
  writeFileSync(`${folder}/data`, data);
  const paths = [0, 1, 2, 3, 4, 5].map((index) => `${folder}/${index}`);
  await splitStream(
    createReadStream(`${folder}/data`),
    paths.map((path) => fileSink(path)),
    CODE,
  );
  const sources = await Promise.all(paths.slice(2).map((path) => fileSource(path)));
  expect(await join(sources)).toEqual(data);
  for (const source of sources) source.close();
});
