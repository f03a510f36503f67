// Takes a large file to 14 S3 stores, repairs four, decodes without four others, and reshapes it. It fails if the data
// comes back different or a command holds more than 350 MB, or 450 MB for reshape.
// The server is the tests' own, which keeps objects on disk.
// Usage: node scripts/large-stores.js [SIZE, such as 500M; default 5G] [FOLDER, with 2.7 × SIZE free]
import { createWriteStream, rmSync } from 'node:fs';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { fakeS3 } from '../test/servers/fake-s3.js';
import { check, contents, measured, wanted, work } from './large-runs.js';

const s3 = await fakeS3(work);
const env = {
  AWS_ENDPOINT_URL: s3.url,
  AWS_ACCESS_KEY_ID: 'key',
  AWS_SECRET_ACCESS_KEY: 'secret',
  HOME: work,
};
const shardmend = (...rest) => measured({ limit: 350e6, env }, ...rest);
const stores = Array.from({ length: 14 }, (_, at) => `s3://bucket${at}/shards`);
const toStores = stores.flatMap((store) => ['-o', store]);

function lose(positions) {
  for (const [key, { parts }] of s3.objects) {
    if (!positions.some((at) => key.startsWith(`bucket${at}/`))) continue;
    for (const { path } of parts) rmSync(path);
    s3.objects.delete(key);
  }
}

async function decode(label) {
  check((await shardmend(label, ['decode', ...stores, '-o', '-'])) === wanted, 'the hashes match');
}

const file = join(work, 'large');
await pipeline(contents(), createWriteStream(file));
await shardmend('encode from a path', ['encode', file, ...toStores]);
rmSync(file);
lose([0, 3, 7, 12]);
await shardmend('repair', ['repair', ...stores]);
lose([1, 2, 4, 5]);
await decode('decode without four');

lose([...stores.keys()]);
await shardmend('encode from a pipe', ['encode', '-', '--name', 'large', ...toStores], contents());
// A reshape is a decode and an encode at once, so it holds the buffers of both.
await measured({ limit: 450e6, env }, 'reshape', ['reshape', ...stores, '-k', '11']);
await decode('decode');
check(s3.uploads.size === 0, 'no upload is left unfinished');
await s3.close();
