import { spawnSync } from 'node:child_process';
import { existsSync, rmSync } from 'node:fs';
import { expect, test } from 'vitest';
import { split } from '../../dist/index.js';
import { testCases } from '../support/cases.js';
import { OFFLINE_ENV } from '../support/processes.js';
import { FULL_RUN } from '../support/scale.js';
import { CLI, SMALL, sandbox } from './sandbox.js';

const WATCHER = new URL('watch-threads.js', import.meta.url).href;
/** Four batches of a code with n = 5 and k = 3, and a last stripe. */
const LENGTH = 9_000_001;

/** Runs the command after the shell's `limits`. `shared` says whether a worker came to write. */
function watched(box, command, { fault, limits = '' } = {}) {
  const mark = box.at('mark');
  const env = { ...OFFLINE_ENV, NODE_OPTIONS: `--import ${WATCHER}`, WATCH: JSON.stringify({ mark, fault }) };
  const args = ['-c', `${limits}\nexec "$@"`, 'bash', process.execPath, CLI, ...command.split(' '), '--json'];
  const { status, signal, stdout } = spawnSync('bash', args, { cwd: box.at('.'), env, encoding: 'utf8' });
  const shared = existsSync(mark);
  rmSync(mark, { force: true });
  return { status, signal, shared, report: stdout && JSON.parse(stdout) };
}

/** Runs with one thread and with more, and expects the same status, report and files in `out`. */
function expectAlike(box, command, counts, options) {
  const outcome = (threads) => {
    rmSync(box.at('out'), { recursive: true, force: true });
    box.write('out/other', '');
    return { ...watched(box, `${command} --threads ${threads}`, options), files: box.snapshot('out') };
  };
  const alone = outcome(1);
  expect(alone.shared).toBe(false);
  for (const threads of counts) expect(outcome(threads)).toEqual({ ...alone, shared: true });
  return alone;
}

testCases({
  always: [['-n 5 -k 3', FULL_RUN ? [2, 3] : [3]]],
  inFullRun: [
    ['--code clay -n 6 -k 4', [2]],
    ['--code mbr -n 5 -k 3', [2]],
  ],
})('files and reports do not depend on the threads: %s', (code, counts) => {
  const box = sandbox();
  const data = box.random('f', LENGTH);
  expect(expectAlike(box, `encode f -o out ${code}`, counts).status).toBe(0);
  box.shell('mv out s; rm s/f.[02].shard');
  expect(expectAlike(box, 'decode s -o out/f', counts).status).toBe(0);
  expect(box.read('out/f').equals(data)).toBe(true);
});

test.runIf(FULL_RUN)('damage is worked around and reported alike, or refused alike', async () => {
  const box = sandbox();
  const { data, paths } = await box.shards({ length: LENGTH });
  box.flip(paths[1], 0.7);
  box.flip(paths[2], 0.9);
  expect(expectAlike(box, 'decode s -o out/f', [3]).report.damaged).toEqual([1, 2]);
  expect(box.read('out/f').equals(data)).toBe(true);

  for (const index of [0, 3]) box.flip(paths[index], 0.7);
  expect(expectAlike(box, 'decode s -o out/f', [2]).status).toBe(2);
  expect(box.list('out')).toEqual(['other']);
});

test('blocks that pass their checksums but not the digest are caught', async ({ onTestFinished }) => {
  const box = sandbox();
  crypto.getRandomValues = (bytes) => bytes.fill(7);
  onTestFinished(() => delete crypto.getRandomValues);
  const { data, paths } = await box.shards({ length: LENGTH });
  // A block of zeros under the same set id, with its checksum. It follows the first bytes that are not zero.
  const [other] = await split(new Uint8Array(LENGTH), SMALL);
  const stride = (box.ok(`info ${paths[0]} --json`).json.stripeSize + 8) / SMALL.k + 8;
  const from = other.length - 30 * stride;
  const start = other.findIndex((byte, at) => at > from && byte !== 0);
  box.change(paths[0], (bytes) => bytes.set(other.subarray(start + 8, start + 8 + stride), start + 8));
  const { report } = expectAlike(box, 'decode s -o out/f', [2]);
  expect(report.sources[0].damage[0].message).toMatch(/^it disagrees with the other shards/);
  expect(box.read('out/f').equals(data)).toBe(true);
});

testCases({ always: ['error'], inFullRun: ['exit'] })(
  'a worker that ends by %s before its write leaves no hole',
  (fault) => {
    const box = sandbox();
    box.random('f', LENGTH);
    expect(expectAlike(box, 'encode f -o out -n 5 -k 3', [3], { fault }).status).toBe(0);
  },
);

test.runIf(FULL_RUN)('a write that keeps failing is reported alike, and leaves nothing', async () => {
  const box = sandbox();
  await box.shards({ length: LENGTH });
  const { status, report } = expectAlike(box, 'decode s -o out/f', [2], { limits: 'ulimit -f 6000' });
  expect([status, report.error.code]).toEqual([4, 'EFBIG']);
  expect(box.list('out')).toEqual(['other']);
});

test.runIf(FULL_RUN)('SIGINT removes everything, while a worker is stuck', () => {
  const box = sandbox();
  box.random('f', LENGTH);
  const result = watched(box, 'encode f -o out -n 5 -k 3 --threads 2', { fault: 'SIGINT' });
  expect(result).toMatchObject({ signal: 'SIGINT', shared: true });
  expect(box.list()).toEqual(['f']);
});

test('a secret stays in one thread', () => {
  const box = sandbox();
  box.random('f', 2_000_000);
  expect(watched(box, 'encode f -o s --code ramp --threads 2')).toMatchObject({ status: 0, shared: false });
});

test('--threads must be sensible', () => {
  const box = sandbox();
  expect(box.exits(3, 'encode f -o s --threads 0').err).toContain('--threads must be from 1 to 64, got 0');
  expect(box.exits(3, 'decode s -o f --threads 65').err).toContain('got 65');
});
