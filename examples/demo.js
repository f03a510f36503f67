// Usage: npm run demo [-- FILE]
// Protects a file with the command line, loses and damages shards, and gets the file back.
// It works in a temporary directory. Without a FILE it takes the Node executable.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { createReadStream, mkdtempSync, readdirSync, rmSync, statSync, truncateSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { fileURLToPath } from 'node:url';

const CLI = fileURLToPath(new URL('../dist/cli.js', import.meta.url));
const original = resolve(process.env.INIT_CWD ?? '.', process.argv[2] ?? process.execPath);
const folder = mkdtempSync(join(tmpdir(), 'shardmend-demo-'));

function shardmend(wantedStatus, ...args) {
  console.log(`\n$ shardmend ${args.join(' ')}`);
  const { status } = spawnSync(process.execPath, [CLI, ...args], { cwd: folder, stdio: 'inherit' });
  if (status !== wantedStatus) throw new Error(`shardmend ${args[0]} exited with ${status}`);
}

async function sha256(path) {
  const hash = createHash('sha256');
  await pipeline(createReadStream(path), hash);
  return hash.digest('hex');
}

try {
  shardmend(0, 'encode', original, '-o', 'shards');

  console.log('\nDeleting shards 0, 5 and 12, and cutting shard 7 in half.');
  const shards = readdirSync(join(folder, 'shards'))
    .sort()
    .map((name) => join(folder, 'shards', name));
  for (const index of [0, 5, 12]) rmSync(shards[index]);
  truncateSync(shards[7], Math.floor(statSync(shards[7]).size / 2));

  shardmend(1, 'verify', 'shards');
  shardmend(0, 'decode', 'shards', '-o', 'restored');
  shardmend(0, 'repair', 'shards');
  shardmend(0, 'verify', 'shards');

  const digest = await sha256(join(folder, 'restored'));
  if (digest !== (await sha256(original))) throw new Error('the restored file differs from the original');
  console.log(`\nThe restored file is identical to the original: SHA-256 ${digest}`);
} catch (error) {
  console.error(error.message);
  process.exitCode = 1;
} finally {
  rmSync(folder, { recursive: true });
}
