// Takes the command through its main paths under some runtime, in the current directory, which must be empty.
// Usage: node command-checks.js PROGRAM [ARGUMENT...], the words that start the command.
// It uses no shell, as it also runs on Windows.
import assert from 'node:assert/strict';
import { execFileSync, spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import * as fs from 'node:fs';
import { readFile, writeFile } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { buffer, text } from 'node:stream/consumers';

const [program, ...prefix] = process.argv.slice(2);
const WINDOWS = process.platform === 'win32';
const DATA = randomBytes(300_000);
const SHAPE = '-n 5 -k 3';

/** Runs the command, and checks its exit status. `line` is split at spaces, unless it is a list. */
async function run(line, { status = 0, input } = {}) {
  const args = Array.isArray(line) ? line : line.split(' ');
  const child = spawn(program, [...prefix, ...args], { timeout: 60_000 });
  child.stdin.on('error', () => {}).end(input);
  const [out, err, [code]] = await Promise.all([
    buffer(child.stdout),
    text(child.stderr),
    once(child, 'close'),
  ]);
  assert.equal(code, status, `"${args.join(' ')}" ended with ${code}\n${err}`);
  return { out, err };
}

const list = (directory = '.') => fs.readdirSync(directory).sort();
const contents = (directory) => list(directory).map((name) => [name, fs.readFileSync(join(directory, name))]);
const holds = (path, bytes) => assert.ok(fs.readFileSync(path).equals(bytes), `${path} has the wrong bytes`);

function damage(path) {
  const bytes = fs.readFileSync(path);
  bytes[bytes.length >> 1] ^= 1;
  fs.writeFileSync(path, bytes);
}

/** Each starts in a directory with the file f, and its five shards in s. */
const EVERYWHERE = {
  async 'verify, decode and repair, with shards lost, emptied and damaged'() {
    const whole = contents('s');
    await run('verify s');
    fs.rmSync('s/f.0.shard');
    damage('s/f.1.shard');
    fs.chmodSync('s/f.1.shard', 0o444);
    await run('verify s', { status: 1 });
    await run('decode s -o back');
    holds('back', DATA);
    await run('repair s');
    assert.deepEqual(contents('s'), whole);
    fs.writeFileSync('s/f.2.shard', '');
    await run('repair s');
    fs.rmSync('s/f.2.shard.damaged');
    assert.deepEqual(contents('s'), whole);
    for (const index of [0, 2, 3]) fs.rmSync(`s/f.${index}.shard`);
    await run('decode s -o lost', { status: 2 });
    assert.deepEqual(list(), ['back', 'f', 's']);
  },

  async 'only --force replaces a file, and never an input'() {
    await run(`encode f -o s ${SHAPE}`, { status: 3 });
    await run('encode f -o s -n 3 -k 2 --force');
    assert.deepEqual(list('s'), ['f.0.shard', 'f.1.shard', 'f.2.shard']);
    // Among the shards, the old output is opened too, to see whether it is one.
    fs.writeFileSync('s/back', 'old');
    await run('decode s -o s/back --force');
    holds('s/back', DATA);
    const { err } = await run(['decode', 's', '-o', resolve('s/f.1.shard'), '--force'], { status: 3 });
    assert.match(err, /is one of the inputs/);
    await run('decode s --force', { status: 3 });
    fs.rmSync('f');
    await run('decode s');
    holds('f', DATA);
  },

  async 'standard input and output'() {
    await run(`encode - -o piped --code clay ${SHAPE}`, { input: DATA });
    const input = fs.readFileSync('piped/stdin.4.shard');
    const { out } = await run('decode - piped/stdin.0.shard piped/stdin.2.shard -o -', { input });
    assert.ok(out.equals(DATA));
  },

  async 'info, plan, assist and repair from payloads'() {
    assert.equal(JSON.parse((await run('info s/f.3.shard --json')).out).index, 3);
    await run('plan s/f.0.shard --lost 1 -o plan.json');
    const helpers = JSON.parse(fs.readFileSync('plan.json')).helpers.map(({ index }) => index);
    for (const index of helpers) await run(`assist s/f.${index}.shard --plan plan.json -o ${index}`);
    await run(`repair --plan plan.json ${helpers.join(' ')} -o new --name f`);
    holds('new/f.1.shard', fs.readFileSync('s/f.1.shard'));
  },

  async 'threads, and runs of zeros'() {
    const data = Buffer.concat([randomBytes(9e6), Buffer.alloc(9e6), DATA, Buffer.alloc(5e6)]);
    fs.writeFileSync('large', data);
    await run('encode large -o t --threads 2');
    fs.rmSync('t/large.03.shard');
    await run('decode t -o back --threads 2');
    holds('back', data);
  },

  async 'more shards than are kept open, under a name with spaces and accents'() {
    await run(['encode', 'f', '-o', 'a b/ü', '--name', 'é 日本', ...'--code ag -n 300 -k 100'.split(' ')]);
    fs.rmSync('a b/ü/é 日本.007.shard');
    await run(['repair', 'a b/ü']);
    assert.equal(list('a b/ü').length, 300);
    await run(['decode', 'a b/ü']);
    holds('é 日本', DATA);
  },
};

const ON_WINDOWS = {
  async 'backslashes, drives and the null device'() {
    await run(`encode .\\f -o new\\deep\\ ${SHAPE}`);
    await run('decode new\\deep\\ -o NUL');
    await run(`encode nul -o empty ${SHAPE} --name e`);
    assert.equal((await run('decode empty -o -')).out.length, 0);
    assert.match((await run('decode s -o newdir\\', { status: 3 })).err, /is a directory/);
    assert.match((await run('encode f -o NUL', { status: 4 })).err, /not a directory/);
    assert.match((await run('decode s -o S\\F.0.SHARD -f', { status: 3 })).err, /is one of the inputs/);
    await run(`encode f -o ${process.cwd().slice(0, 2)} -n 2 -k 1`);
    assert.deepEqual(list(), ['empty', 'f', 'f.0.shard', 'f.1.shard', 'new', 's']);
  },

  async 'names that Windows forbids'() {
    for (const name of ['CON', 's\\nul', 'back:stream', 'back.']) {
      assert.match((await run(`decode s -o ${name}`, { status: 4 })).err, /Windows does not allow/);
    }
    await run('encode f -o t --name a:b', { status: 3 });
    await run('encode f -o aux\\t', { status: 3 });
    assert.match((await run(`encode f -o t --name ${'x'.repeat(250)}`, { status: 4 })).err, /--name/);
    assert.deepEqual(list(), ['f', 's']);
  },
};

const ON_POSIX = {
  async 'FIFOs as input and output'() {
    execFileSync('mkfifo', ['fifo']);
    await Promise.all([run(`encode fifo -o t ${SHAPE}`), writeFile('fifo', DATA)]);
    const [, back] = await Promise.all([run('decode t -o fifo'), readFile('fifo')]);
    assert.ok(back.equals(DATA));
  },

  async 'a FIFO for each payload, and pipes from the shell'() {
    const script = `set -e
      "$@" encode <(cat f) -o t --name f
      "$@" decode t/f.0[0-8].shard <(cat t/f.13.shard) -o >(cat > back); wait $!
      "$@" plan t/f.00.shard --lost 13 --available 0-9 --minimize reads -o plan.json
      for i in 0 1 2 3 4 5 6 7 8 9; do "$@" assist t/f.0$i.shard --plan plan.json -o $i.payload; mkfifo $i.fifo; done
      for i in 9 8 7 6 5 4 3 2 1 0; do cat $i.payload > $i.fifo & done
      "$@" repair --plan <(cat plan.json) *.fifo -o new --name f`;
    execFileSync('bash', ['-c', script, 'bash', program, ...prefix], { stdio: 'pipe', timeout: 60_000 });
    holds('back', DATA);
    holds('new/f.13.shard', fs.readFileSync('t/f.13.shard'));
  },
};

const root = process.cwd();
const checks = Object.entries({ ...EVERYWHERE, ...(WINDOWS ? ON_WINDOWS : ON_POSIX) });
let failed = false;
for (const [name, check] of checks) {
  process.chdir(fs.mkdtempSync(join(root, 'check-')));
  try {
    fs.writeFileSync('f', DATA);
    await run(`encode f -o s ${SHAPE}`);
    await check();
  } catch (error) {
    console.error(`${name}: ${error.message}`);
    failed = true;
  }
}
if (!failed) console.log(`${checks.length} checks of the command passed`);
// After a failure, the other end of a FIFO may wait for ever, which would hold up an ordinary exit.
else process.kill(process.pid);
