// The ssh store and the built command as its server, joined by a shell in place of ssh.
// test/servers/ssh.test.js puts OpenSSH between them.
import { spawnSync } from 'node:child_process';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { assistStream, planShardRepair, split, verifyShards } from '../../bindings/index.js';
import { sshStore } from '../../bindings/node/ssh/index.js';
import { expectFile, MIB, namesIn, put } from '../servers/contract.js';
import { ROOT, temporaryFolder } from '../support/folders.js';
import { OFFLINE_ENV } from '../support/processes.js';
import { seeded } from '../support/random.js';
import { FULL_RUN } from '../support/scale.js';
import { expectBytes, failure } from '../support/shards.js';

const CLI = join(ROOT, 'dist/cli.js');
const SERVE = `exec env -u NODE_EXTRA_CA_CERTS '${process.execPath}' '${CLI}' serve`;
const DATA = seeded(1).bytes(2 * MIB);
const shellFunction = (script) => `stand_in() { ${script}; }; stand_in`;

function open(path, script = SERVE, authority = 'host') {
  const store = sshStore(`ssh://${authority}${path}`, { command: shellFunction(script) });
  onTestFinished(store.close);
  return store;
}

/** A server that the test can signal. */
function openWithPid() {
  const [folder, notes] = [temporaryFolder(), temporaryFolder()];
  const store = open(folder, `echo $$ >'${notes}/pid'; ${SERVE}`);
  return { store, folder, pid: () => Number(fs.readFileSync(`${notes}/pid`, 'utf8')) };
}

async function served(code, data = DATA) {
  const folder = temporaryFolder();
  const shards = await split(data, code);
  for (const [index, shard] of shards.entries()) fs.writeFileSync(join(folder, `s${index}`), shard);
  const store = open(folder);
  return { folder, shards, store, files: await store.list() };
}

const collect = async (stream) => new Uint8Array(await new Response(await stream).arrayBuffer());

test('skips what the shell prints first, and creates no executable file', async () => {
  const folder = temporaryFolder();
  await put(open(folder, `printf 'Welcome\\nto the host'; ${SERVE}`), 'secret', DATA, { mode: 0o4700 });
  expect(fs.statSync(join(folder, 'secret')).mode & 0o7777).toBe(0o600);
});

describe('addresses', () => {
  test.each([
    ['me@example.test:2222', ['-p', '2222', 'me@example.test']],
    ['[::1]', ['::1']],
  ])('%s reaches ssh as %j, and /~ is the home directory', async (authority, args) => {
    const home = temporaryFolder();
    const store = open('/~/', `printf '%s\\n' "$@" >'${home}/args'; HOME='${home}' ${SERVE}`, authority);
    await expectFile(store, 'args', Buffer.from(`${[...args, 'shardmend serve'].join('\n')}\n`));
  });

  test.each([
    ['OpenSSH_7.4p1, OpenSSL', /^(-o(?!Remote|Session|Stdin|Fork)\S+ )+-4 host shardmend serve$/],
    ['OpenSSH_for_Windows_9.5p1', /^-oControlMaster=no .*-oRemoteCommand=none .*-oStdinNull=no .*-4 host /],
    ['Dropbear v2022.83', /^-4 host shardmend serve$/],
  ])('an ssh that is %s gets only the options that it knows', async (version, args) => {
    const program = join(temporaryFolder(), 'ssh');
    const script = `#!/bin/sh\nif [ "$1" = -V ]; then echo '${version}'; else echo "$*"; fi >&2\nexit 1\n`;
    fs.writeFileSync(program, script, { mode: 0o755 });
    const { reason } = await failure(sshStore('ssh://host/p', { command: `'${program}' -4` }).list);
    expect(/on the host: (.*?);/.exec(reason)[1]).toMatch(args);
  });

  test.each([
    ['ssh://-oProxyCommand=x/p', /begins with "-"/],
    ['ssh://-me@host/p', /begins with "-"/],
    ['ssh://me@-host/p', /begins with "-"/],
    ['ssh://[-host]/p', /begins with "-"/],
    ['ssh://a$(b)/p', /not a host name/],
    ['ssh://a b@host/p', /not a user name/],
    ['ssh:///p', /not a host name/],
    ['ssh://host:folder/p', /port/],
    ['ssh://host:65536/p', /port/],
    ['ssh://host', /no path/],
    ['ssh://me:hidden@host/p', /^(?!.*hidden).*password/],
  ])('%s is refused', (url, message) => {
    expect(() => sshStore(url, { command: 'false' })).toThrow(message);
  });
});

describe('work that runs on the host', () => {
  test('a scan finds what verifyShards does, and the shard stays there', async () => {
    const { folder, shards, store } = await served({ code: 'rs', n: 3, k: 2 });
    shards[1][500_000] ^= 1;
    fs.writeFileSync(join(folder, 's1'), shards[1]);
    fs.writeFileSync(join(folder, 's2'), 'no shard');
    const files = await store.list();
    expect(await files[0].scan()).toEqual([]);
    expect(await files[1].scan()).toEqual((await verifyShards([shards[1]])).sources[0].damage);
    await expect(files[2].scan()).rejects.toMatchObject({ name: 'ShardError', code: 'NOT_A_SHARD' });
    expect(store.traffic.bytesReceived).toBeLessThan(2000);
  });

  test('a payload is not held up by an unread one, and fails as assistStream does', async () => {
    const { folder, shards, store, files } = await served({ code: 'clay', n: 6, k: 4 });
    const plan = await planShardRepair(shards[0], { lost: [0] });
    const unread = await files[2].assist(plan);
    const chunks = [];
    await assistStream(plan, shards[1], { write: (chunk) => chunks.push(chunk) });
    expectBytes(await collect(files[1].assist(plan)), Buffer.concat(chunks));
    await unread.cancel();
    await expect(collect(files[0].assist(plan))).rejects.toMatchObject({ code: 'NOT_A_HELPER' });
    fs.writeFileSync(join(folder, 's3'), shards[3].fill(0, 300_000, 500_000));
    await expect(collect((await store.list())[3].assist(plan))).rejects.toMatchObject({
      code: 'DAMAGED_SHARD',
    });
  });

  test('a ramp share gives nothing to a repair that would disclose, until there is consent', async () => {
    const { shards, store, files } = await served(
      { code: 'ramp', n: 6, k: 3, d: 4, privacy: 1 },
      DATA.subarray(0, 50_000),
    );
    const plan = await planShardRepair(shards[0], { lost: [0, 1, 2], allowDisclosure: true });
    expect(plan.disclosesSecret).toBe(true);
    await expect(collect(files[3].assist(plan))).rejects.toMatchObject({ code: 'WOULD_DISCLOSE_SECRET' });
    await expect(collect(files[3].assist({ ...plan, disclosesSecret: false }))).rejects.toMatchObject({
      code: 'INVALID_PLAN',
    });
    const refused = store.traffic.bytesReceived;
    expect(refused).toBeLessThan(shards[3].length / 3);
    expect((await collect(files[3].assist(plan, { allowDisclosure: true }))).length).toBeGreaterThan(refused);
  });
});

describe('a host that fails', () => {
  test.each([
    ["echo 'me@host: Permission denied (publickey).' >&2; exit 255", 'DENIED', /Permission denied/],
    [
      "echo 'ssh: Could not resolve hostname host: Name or service not known' >&2; exit 255",
      'UNREACHABLE',
      /resolve/,
    ],
    ['PATH=/none; shardmend serve', 'FAILED', /shardmend.* not found; it must be on the PATH/],
    ["echo 'shardmend-serve 2 3'; exec cat >/dev/null", 'FAILED', /speaks protocol 2 3/],
    ["echo 'shardmend-serve 1'; echo 'no frame at all'; exec cat >/dev/null", 'FAILED', /not understood/],
    [
      "printf 'x\\nSyntaxError: too new\\n  at y\\n}\\nNode.js v12' >&2; exit 1",
      'FAILED',
      /host: SyntaxError: too new;/,
    ],
    ["echo 'exec request failed on channel 0' >&2; exit 255", 'FAILED', /request failed.*rclone:\/\//],
    ["printf 'Not\\033[2J available.'; exit 1", 'FAILED', /Not \[2J available;/],
    ['exec yes', 'FAILED', /does not come from shardmend/],
  ])('is named with its cause: %s', async (script, code, reason) => {
    await expect(open('/p', script).list()).rejects.toMatchObject({
      code,
      store: 'ssh://host/p',
      reason: expect.stringMatching(reason),
    });
  });

  test.runIf(FULL_RUN)('at the first attempt is tried again', async () => {
    const folder = temporaryFolder();
    const dropFirst = `mkdir '${folder}/tried' 2>/dev/null && { echo 'Connection reset by peer' >&2; exit 255; }`;
    expect(await namesIn(open(folder, `${dropFirst}; ${SERVE}`))).toEqual(['tried']);
  });

  test.runIf(FULL_RUN)('half way: a read reconnects, and a write fails and leaves nothing', async () => {
    const { store, folder, pid } = openWithPid();
    await put(store, 'f', DATA);
    const [file] = await store.list();
    const sink = await store.write('g');
    await sink.write(DATA);
    await sink.prepare();
    process.kill(pid(), 'SIGHUP');
    await vi.waitFor(() => expect(fs.readdirSync(folder)).toEqual(['f']), 10_000);
    expectBytes(await file.read(0, DATA.length), DATA);
    await expect(sink.close()).rejects.toMatchObject({ code: 'UNREACHABLE' });
  });

  test('by not answering: a read can be aborted, and its late answer does not touch the target', async () => {
    const { store, pid } = openWithPid();
    await put(store, 'f', DATA);
    const [file] = await store.list();
    const target = new Uint8Array(1000);
    process.kill(pid(), 'SIGSTOP');
    await expect(file.readInto(0, [target], { signal: AbortSignal.timeout(50) })).rejects.toMatchObject({
      name: 'TimeoutError',
    });
    process.kill(pid(), 'SIGCONT');
    await expectFile(store, 'f', DATA);
    expectBytes(target, new Uint8Array(1000));
    process.kill(pid(), 'SIGSTOP');
    await store.close();
    expect(() => process.kill(pid(), 0)).toThrow('ESRCH');
  });
});

test.runIf(FULL_RUN)('closing the store drops what is unfinished', async () => {
  const folder = temporaryFolder();
  const store = open(folder);
  const sink = await store.write('f');
  await sink.write(DATA);
  await sink.prepare();
  expect(fs.readdirSync(folder)).toHaveLength(1);
  await store.close();
  expect(fs.readdirSync(folder)).toEqual([]);
});

test.runIf(FULL_RUN)('a program that never closes its store still ends', () => {
  const folder = temporaryFolder();
  fs.writeFileSync(join(folder, 'f'), '');
  const program = `import { sshStore } from '${pathToFileURL(join(ROOT, 'dist/node.js'))}';
    console.log((await sshStore(process.argv[1]).list())[0].name);`;
  const env = { ...OFFLINE_ENV, SHARDMEND_SSH: shellFunction(SERVE) };
  const { status, stdout } = spawnSync(
    process.execPath,
    ['--input-type=module', '-e', program, `ssh://host${folder}`],
    { env, timeout: 60_000 },
  );
  expect([status, `${stdout}`]).toEqual([0, 'f\n']);
});

describe('limits on the server', () => {
  test('--root keeps it to one directory, by any path, name or link', async () => {
    const top = temporaryFolder();
    const [root, outside] = [join(top, 'root'), join(top, 'root2')];
    for (const folder of [root, outside]) fs.mkdirSync(folder);
    fs.writeFileSync(join(outside, 'private'), 'private');
    fs.symlinkSync(outside, join(root, 'way out'));
    fs.symlinkSync(join(outside, 'private'), join(root, 'link'));
    const confined = (path) => open(path, `${SERVE} --root '${root}'`);
    const denied = async (action) => expect(await failure(action)).toMatchObject({ code: 'DENIED' });

    for (const path of [outside, `${root}/../root2`, `${root}/way out/new`])
      await denied(() => confined(path).write('f'));
    const store = confined(root);
    const [link] = await store.list();
    expect(link).toMatchObject({ name: 'link', size: 0, problem: expect.stringContaining('link') });
    await put(store, 'f', DATA);
    await denied(() => link.scan());
    await denied(() => store.write('link', { replace: true }));
    await denied(() => store.write('../root2/new'));
    await denied(() => store.remove('way out/private'));
    await denied(() => store.rename('f', '../f'));
    await put(confined(`${root}/new/deeper`), 'f', DATA);
    expect(fs.readdirSync(outside)).toEqual(['private']);
    expect(fs.readFileSync(join(outside, 'private'), 'utf8')).toBe('private');
  });

  test.runIf(FULL_RUN)('--read-only lets nothing change', async () => {
    const folder = temporaryFolder();
    fs.writeFileSync(join(folder, 'f'), DATA);
    const store = open(folder, `${SERVE} --read-only`);
    for (const change of [() => store.write('g'), () => store.remove('f'), () => store.rename('f', 'g')]) {
      expect(await failure(change)).toMatchObject({
        code: 'DENIED',
        reason: expect.stringContaining('read-only'),
      });
    }
    await expectFile(store, 'f', DATA);
  });
});
