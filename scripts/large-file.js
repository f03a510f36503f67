// Takes a large file through encode, the loss of four shards and decode, from a path and from a pipe,
// and fails if the data comes back different or a command holds more than 150 MB.
// Usage: node scripts/large-file.js [SIZE, such as 500M; default 5G] [FOLDER, with 2.4 × SIZE free]
import { createReadStream, createWriteStream, rmSync } from 'node:fs';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { check, contents, hash, measured, wanted, work } from './large-runs.js';

const LOST = ['00', '03', '07', '12'];

const shardmend = (...rest) => measured({ limit: 150e6 }, ...rest);
const [file, shards] = [join(work, 'large'), join(work, 'shards')];
const loseShards = () => {
  for (const index of LOST) rmSync(join(shards, `large.${index}.shard`));
};

await pipeline(contents(), createWriteStream(file));
await shardmend('encode from a path', ['encode', file, '-o', shards]);
rmSync(file);
loseShards();
await shardmend('decode to a path', ['decode', shards, '-o', file]);
check((await hash(createReadStream(file))) === wanted, 'the hashes match');
for (const path of [file, shards]) rmSync(path, { recursive: true });

await shardmend('encode from a pipe', ['encode', '-', '-o', shards, '--name', 'large'], contents());
loseShards();
check((await shardmend('decode to a pipe', ['decode', shards, '-o', '-'])) === wanted, 'the hashes match');
