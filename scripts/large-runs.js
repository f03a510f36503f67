// What large-file.js and large-stores.js share: their arguments, their data, and the measuring of a command.
import { spawn } from 'node:child_process';
import { createCipheriv, createHash } from 'node:crypto';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { fileURLToPath } from 'node:url';

const CLI = fileURLToPath(new URL('../dist/cli.js', import.meta.url));
const REPORT_PEAK = `import { writeSync } from 'node:fs';
  process.on('exit', () => writeSync(3, String(process.resourceUsage().maxRSS * 1024)));`;

const [sizeText = '5G', folder = tmpdir()] = process.argv.slice(2);
const [, amount, unit] = /^(\d+)(?:([KMG])(?:i?B)?)?$/i.exec(sizeText) ?? [];
if (!amount) {
  console.error(`SIZE must be like 500M or 5G, got "${sizeText}"`);
  process.exit(2);
}
const size = Number(amount) * 1024 ** (unit ? 'KMG'.indexOf(unit.toUpperCase()) + 1 : 0);

/** The same bytes each time, and no block twice, so that a misplaced one shows. */
export function* contents() {
  const cipher = createCipheriv('aes-128-ctr', Buffer.alloc(16), Buffer.alloc(16));
  const zeros = Buffer.alloc(2 ** 20);
  for (let left = size; left > 0; left -= zeros.length) yield cipher.update(zeros.subarray(0, left));
}

export async function hash(chunks) {
  const sha = createHash('sha256');
  for await (const chunk of chunks) sha.update(chunk);
  return sha.digest('hex');
}

export function check(passed, line) {
  console.log(`${passed ? 'ok    ' : 'FAILED'}  ${line}`);
  if (!passed) process.exitCode = 1;
}

/** Runs the command, which may hold up to `limit` bytes, and gives the hash of its standard output. */
export async function measured({ limit, env }, label, args, input = []) {
  const started = performance.now();
  const preload = `data:text/javascript,${encodeURIComponent(REPORT_PEAK)}`;
  const child = spawn(process.execPath, ['--import', preload, CLI, ...args, '--quiet'], {
    stdio: ['pipe', 'pipe', 'inherit', 'pipe'],
    env,
  });
  const [[status], output, peak] = await Promise.all([
    once(child, 'close'),
    hash(child.stdout),
    text(child.stdio[3]).then(Number),
    pipeline(input, child.stdin),
  ]);
  if (status !== 0) throw new Error(`${label} ended with status ${status}`);
  const seconds = ((performance.now() - started) / 1000).toFixed(1).padStart(6);
  check(peak > 0 && peak <= limit, `${label.padEnd(20)}${seconds} s  ${Math.round(peak / 1e6)} MB resident`);
  return output;
}

/** Removed at the end. */
export const work = mkdtempSync(join(folder, 'shardmend-large-'));
process.on('exit', () => rmSync(work, { recursive: true, force: true }));
process.on('SIGINT', () => process.exit(130));

export const wanted = await hash(contents());
console.log(`${size} bytes in ${folder}, SHA-256 ${wanted}`);
