// The command against six buckets behind a slow link, which the tests' S3 server simulates on loopback.
// Waiting dominates these times, so each case is run once.
import { execFile } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { fakeS3 } from '../../test/servers/fake-s3.js';
import { inBaseline } from '../baseline.js';
import { randomBytes } from '../measure.js';
import { figure, table, times } from '../report.js';

const CLI = fileURLToPath(new URL('../../dist/cli.js', import.meta.url));
const BUCKETS = 6;

const CAPPED = { name: '64 MB, 40 ms, 2 MB/s', bytes: 64e6, link: { latency: 40, bytesPerSecond: 2e6 } };
const DISTANT = { name: '300 MB, 100 ms, no cap', bytes: 300e6, link: { latency: 100 } };
const CASES = [
  ['encode', CAPPED],
  ['decode', CAPPED],
  ['verify', CAPPED],
  ['decode', DISTANT],
];

/** Times one run of `command` by the build at `cli`, and checks its result with the link at full speed. */
async function measure(cli, command, { bytes, link }) {
  const directory = mkdtempSync(join(tmpdir(), 'shardmend-bench-'));
  const s3 = await fakeS3(directory);
  const env = {
    HOME: directory,
    AWS_ENDPOINT_URL: s3.url,
    AWS_ACCESS_KEY_ID: 'k',
    AWS_SECRET_ACCESS_KEY: 's',
  };
  const stores = Array.from({ length: BUCKETS }, (_, at) => `s3://bucket${at}/shards`);
  const operands = {
    encode: ['data', ...stores.flatMap((store) => ['-o', store])],
    decode: [...stores, '-o', 'decoded'],
    verify: stores,
  };
  const run = (name) =>
    promisify(execFile)(process.execPath, [cli, name, ...operands[name]], { cwd: directory, env });
  try {
    const data = randomBytes(bytes);
    writeFileSync(join(directory, 'data'), data);
    if (command !== 'encode') await run('encode');
    s3.link = link;
    s3.log.length = 0;
    const start = performance.now();
    await run(command);
    const seconds = (performance.now() - start) / 1000;
    const requests = s3.log.length;
    s3.link = {};
    if (command === 'encode') await run('decode');
    if (command !== 'verify' && !readFileSync(join(directory, 'decoded')).equals(data))
      throw new Error(`${command} gave wrong bytes`);
    const [{ parts }] = s3.objects.values();
    return { seconds, requests, shardBytes: parts.reduce((total, { size }) => total + size, 0) };
  } finally {
    await s3.close();
    rmSync(directory, { recursive: true, force: true });
  }
}

export default async function link(harness) {
  const baseline = inBaseline('cli.js');
  const rows = [];
  for (const [command, setting] of CASES) {
    const label = `\`${command}\`, ${setting.name}`;
    if (!harness.only.test(`${command} ${setting.name}`)) continue;
    const { seconds, requests, shardBytes } = await measure(CLI, command, setting);
    const oneConnection = shardBytes / setting.link.bytesPerSecond;
    rows.push([label, figure(seconds), times(seconds / oneConnection), requests]);
    // The baseline takes most of the time, so a quick run leaves it out.
    if (baseline && !harness.quick)
      harness.comparisons.push([label, (await measure(baseline, command, setting)).seconds / seconds]);
  }
  const head = ['Six buckets, rs (6,4)', 'Seconds', 'Time over one busy connection a shard', 'Requests'];
  return { tables: [table(head, rows)] };
}
