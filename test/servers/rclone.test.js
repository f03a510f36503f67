// The rclone store, against rclone itself. test/stores/contract.test.js has what it shares with other stores.
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import * as fs from 'node:fs';
import { basename, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { openStore, rcloneStore } from '../../bindings/node/index.js';
import { ROOT, temporaryFolder } from '../support/folders.js';
import { processesWith } from '../support/processes.js';
import { seeded } from '../support/random.js';
import { FULL_RUN } from '../support/scale.js';
import { expectBytes, failure, indices } from '../support/shards.js';
import { commandIn, expectCommandRoundTrip, expectSetLifecycle } from './command.js';
import { expectFile, MIB, namesIn, put } from './contract.js';
import { countingProxy, freePort, silentServer } from './loopback.js';
import { useRclone } from './real.js';
import { ODD } from './round-trip.js';

const DATA = seeded(1).bytes(MIB);
const PATIENTLY = { timeout: 100_000, interval: 100 };

describe('addresses', () => {
  test.each([
    ['rclone://drive', 'rclone://drive/'],
    ['RCLONE://my drive/a%20b//', 'rclone://my drive/a%20b'],
    ['rclone://nas//', 'rclone://nas//'],
    ['rclone://nas//srv/shards/', 'rclone://nas//srv/shards'],
  ])('%s is called %s', (address, name) => expect(openStore(address).name).toBe(name));

  test.each([
    'rclone://',
    'rclone:///path',
    'rclone://drive:path',
    'rclone://--config=x/path',
    'rclone://-x/path',
    'rclone://:sftp,pass=hidden:/path',
    'rclone://nas,pass=hidden/path',
    'rclone://nas/a\0b',
  ])('%j is refused', (address) => {
    expect(() => openStore(address)).toThrow(
      /^(?!.*hidden)an rclone address must be rclone:\/\/REMOTE\/PATH/,
    );
  });

  test.each(['', '..', '../f', 'a\nb', 'a\u201bb', 'a\ud800'])('no file is called %j', async (name) => {
    const store = rcloneStore('rclone://drive/p', { env: { PATH: temporaryFolder() } });
    await expect(store.write(name)).rejects.toThrow(RangeError);
    await expect(store.rename('f', name)).rejects.toThrow(RangeError);
  });
});

test('a missing rclone is named, whichever call comes first', async () => {
  const store = rcloneStore('rclone://drive/p', { env: { PATH: temporaryFolder() } });
  for (const call of [() => store.list(), () => store.remove('f'), () => put(store, 'f', DATA)]) {
    expect(await failure(call)).toMatchObject({
      code: 'FAILED',
      message: 'rclone://drive/p: cannot run rclone: it is not on the PATH; install it from rclone.org',
    });
  }
  await store.close();
});

describe.runIf(FULL_RUN)('with rclone', { timeout: 300_000 }, () => {
  const rclone = useRclone();

  function open(address, variables) {
    const store = rcloneStore(address, { env: { ...rclone.env, ...variables } });
    onTestFinished(store.close);
    return store;
  }

  function local(variables) {
    const directory = temporaryFolder();
    return { directory, store: open(`rclone://disk${directory}`, variables) };
  }

  const processesFor = (directory) => processesWith(basename(directory));
  const serversFor = (directory) =>
    processesFor(directory).filter(({ command }) => /^rclone serve/.test(command));

  describe.each([
    ['a local remote', 'rclone://disk'],
    ['a host that allows only SFTP', 'rclone://nas/'],
  ])('the command, on %s', (_, start) => {
    function scene(count) {
      const top = temporaryFolder();
      const directories = indices(count).map((at) => join(top, `${ODD} ${at}`));
      const addresses = directories.map((directory) => start + directory);
      const files = () => directories.filter(fs.existsSync).flatMap((directory) => fs.readdirSync(directory));
      return { top, directories, addresses, files, command: commandIn(rclone.env) };
    }

    test('encodes, decodes, repairs and replaces, and leaves no rclone running', async () => {
      const { top, addresses, command } = scene(4);
      const stores = addresses.map((address) => open(address));
      await expectCommandRoundTrip(command, addresses, stores);
      await Promise.all(stores.map((store) => store.close()));
      expect(processesFor(top)).toEqual([]);
    });

    test('lists, reshapes, decodes and removes several sets', async () => {
      const { addresses, command, files } = scene(4);
      await expectSetLifecycle(command, addresses);
      expect(files()).toEqual([]);
    });

    test('leaves nothing when it is interrupted', async () => {
      const { top, addresses, command, files } = scene(3);
      await command.interruptEncode(addresses, () => expect(files()).toHaveLength(3));
      expect([files(), processesFor(top)]).toEqual([[], []]);
    });

    test('takes rclone with it when it is killed, and the next run removes its temporary files', async () => {
      const { top, addresses, command, files } = scene(2);
      const child = command.start(
        'encode',
        '-',
        '--name',
        'f',
        ...addresses.flatMap((address) => ['-o', address]),
      );
      child.stdin.on('error', () => {}).write(new Uint8Array(32 * MIB));
      await vi.waitFor(() => expect(files()).toHaveLength(2), PATIENTLY);
      expect(serversFor(top)).toHaveLength(2);
      // A stopped rclone can neither notice the end of its input nor remove its file.
      for (const { pid } of serversFor(top)) process.kill(pid, 'SIGSTOP');
      child.kill('SIGKILL');
      await once(child, 'exit');
      await vi.waitFor(() => expect(processesFor(top)).toEqual([]), PATIENTLY);
      await command.encode(DATA, addresses);
      expect(files()).toEqual([`${ODD}.0.shard`, `${ODD}.1.shard`]);
    });
  });

  test('one rclone serves all reads, and listens on no socket even if the environment asks for one', async () => {
    const { store, directory } = local({ RCLONE_RC: 'true', RCLONE_RC_ADDR: '127.0.0.1:0' });
    fs.writeFileSync(join(directory, 'f'), DATA);
    const [file] = await store.list();
    await file.read(0, 1);
    const [{ pid }] = serversFor(directory);
    const parts = await Promise.all(indices(64).map((at) => file.read(at * 16_384, 16_384)));
    expectBytes(Buffer.concat(parts), DATA);
    expect(processesFor(directory).map((found) => found.pid)).toEqual([pid]);
    // Node's pipes to a child are sockets, so only those beyond the three standard ones count.
    const sockets = fs
      .readdirSync(`/proc/${pid}/fd`)
      .filter(
        (descriptor) =>
          descriptor > 2 &&
          fs.statSync(`/proc/${pid}/fd/${descriptor}`, { throwIfNoEntry: false })?.isSocket(),
      );
    expect(sockets).toEqual([]);
  });

  test("variables for the user's own use of rclone hide and skip nothing", async () => {
    const { store, directory } = local({
      RCLONE_EXCLUDE: '*',
      RCLONE_MIN_AGE: '1d',
      RCLONE_DRY_RUN: 'true',
      RCLONE_INTERACTIVE: 'true',
      RCLONE_IGNORE_EXISTING: 'true',
      RCLONE_SUFFIX: '.old',
      RCLONE_PROGRESS: 'true',
      RCLONE_VERBOSE: '2',
      RCLONE_USER: 'me',
      RCLONE_PASS: 'secret',
    });
    await put(store, 'f', Buffer.from('old'));
    await put(store, 'f', DATA, { replace: true });
    await expectFile(store, 'f', DATA);
    expect(fs.readdirSync(directory)).toEqual(['f']);
  });

  test('a program that never closes its store still ends, and so does its rclone', async () => {
    const directory = temporaryFolder();
    fs.writeFileSync(join(directory, 'f'), 'bytes');
    const program = `import { openStore } from '${pathToFileURL(join(ROOT, 'dist/node.js'))}';
      const [file] = await openStore(process.argv[1]).list();
      process.stdout.write(await file.read(0, file.size));`;
    const args = ['--input-type=module', '-e', program, `rclone://disk${directory}`];
    expect(`${execFileSync(process.execPath, args, { env: rclone.env, timeout: 100_000 })}`).toBe('bytes');
    await vi.waitFor(() => expect(processesFor(directory)).toEqual([]), PATIENTLY);
  });

  test('of uploads that take one name at once, through several addresses, only the first succeeds', async () => {
    const directory = temporaryFolder();
    const stores = ['disk', 'disk/', 'nas/'].map((start) => open(`rclone://${start}${directory}`));
    const sinks = await Promise.all(stores.map((store) => store.write('f')));
    await Promise.all(sinks.map((sink, at) => sink.write(Uint8Array.of(at)).then(() => sink.prepare())));
    const results = await Promise.allSettled(sinks.toReversed().map((sink) => sink.close()));
    await Promise.all(sinks.map((sink) => sink.abort()));
    expect(results.map(({ reason }) => reason?.code)).toEqual([undefined, 'EXISTS', 'EXISTS']);
    expect([fs.readdirSync(directory), ...fs.readFileSync(join(directory, 'f'))]).toEqual([['f'], 2]);
  });

  test('two names for one directory are refused as two stores', async () => {
    const top = temporaryFolder();
    const command = commandIn(rclone.env);
    fs.writeFileSync(join(command.folder, 'f'), DATA);
    const stores = [`rclone://disk${top}/a`, `rclone://disk/${top}/a`, `rclone://disk${top}/b`];
    const { err } = await command.exits(
      3,
      'encode f',
      stores.flatMap((store) => ['-o', store]),
    );
    expect(err).toContain('second name');
    expect(fs.readdirSync(top, { recursive: true }).sort()).toEqual(['a', 'b']);
  });

  test('keeps to its own directory, and moves no directory', async () => {
    const { store, directory } = local();
    fs.mkdirSync(join(directory, 'sub'));
    fs.writeFileSync(join(directory, 'sub/f'), 'inner');
    expect(await store.list()).toMatchObject([{ name: 'sub', size: 0, problem: 'it is a directory' }]);
    await failure(() => store.rename('sub', 'moved'));
    await failure(() => put(store, 'sub', DATA));
    await failure(() => put(open(`rclone://disk${directory}/sub/f`), 'g', DATA));
    expect(fs.readdirSync(directory, { recursive: true }).sort()).toEqual(['sub', 'sub/f']);
  });

  test('takes more uploads at once than one rclone does', async () => {
    const { store, directory } = local();
    const sinks = await Promise.all(indices(260).map((at) => store.write(`f${at}`)));
    await Promise.all(sinks.map((sink) => sink.write(DATA.subarray(0, 10))));
    await sinks.at(-1).prepare();
    await Promise.all(sinks.map((sink) => sink.prepare()));
    expect(fs.readdirSync(directory)).toHaveLength(260);
  });

  test('if rclone dies, reads go on through another, and an upload fails and leaves nothing', async () => {
    const { store, directory } = local();
    await put(store, 'f', DATA);
    const [file] = await store.list();
    const sink = await store.write('g');
    await sink.write(DATA);
    process.kill(serversFor(directory)[0].pid, 'SIGKILL');
    expectBytes(await file.read(0, file.size), DATA);
    expect(await failure(() => sink.write(DATA))).toMatchObject({ code: 'UNREACHABLE' });
    expect(await failure(() => sink.close())).toMatchObject({ code: 'UNREACHABLE' });
    await sink.abort();
    expect(fs.readdirSync(directory)).toEqual(['f']);
  });

  test('a read that is given up does not touch its target afterwards', async () => {
    const { store, directory } = local();
    await put(store, 'f', DATA);
    const [file] = await store.list();
    const [{ pid }] = serversFor(directory);
    const target = new Uint8Array(1000);
    process.kill(pid, 'SIGSTOP');
    const reading = file.readInto(0, [target], { signal: AbortSignal.timeout(50) });
    await expect(reading).rejects.toMatchObject({ name: 'TimeoutError' });
    process.kill(pid, 'SIGCONT');
    await expectFile(store, 'f', DATA);
    expectBytes(target, new Uint8Array(1000));
  });

  describe("failures are given in rclone's words", () => {
    const sftp = (port, more) => ({
      RCLONE_CONFIG_OTHER_TYPE: 'sftp',
      RCLONE_CONFIG_OTHER_HOST: '127.0.0.1',
      RCLONE_CONFIG_OTHER_PORT: `${port}`,
      RCLONE_CONFIG_OTHER_KEY_FILE: join(rclone.folder, 'sftp'),
      RCLONE_LOW_LEVEL_RETRIES: '1',
      ...more,
    });

    test.each([
      ['an unknown remote', () => ({}), 'FAILED', /didn't find section in config file/],
      ['a host that is down', async () => sftp(await freePort()), 'UNREACHABLE', /connection refused/],
      [
        'a key that is refused',
        () => sftp(rclone.port, { RCLONE_CONFIG_OTHER_KEY_FILE: join(rclone.folder, 'host') }),
        'DENIED',
        /unable to authenticate/,
      ],
    ])('%s', async (_, variables, code, reason) => {
      const store = open('rclone://other/p', await variables());
      for (const call of [() => store.list(), () => store.remove('f'), () => put(store, 'f', DATA)]) {
        expect(await failure(call)).toMatchObject({ code, reason: expect.stringMatching(reason) });
      }
    });

    test('an upload that the remote refuses, while it is still being written', async () => {
      const directory = temporaryFolder();
      fs.symlinkSync('nowhere/deeper', join(directory, 'link'));
      const store = open(`rclone://disk${directory}/link/p`);
      const error = await failure(() => put(store, 'f', new Uint8Array(8 * MIB)));
      expect(error.reason).toMatch(/^rclone: cannot write f: .*mkdir /);
    });

    test('a host that goes away is not taken for one without the file', async () => {
      const directory = temporaryFolder();
      const proxy = await countingProxy(rclone.port);
      const store = open(`rclone://other/${directory}`, sftp(proxy.port));
      await put(store, 'f', DATA);
      const [file] = await store.list();
      await proxy.close();
      for (const call of [() => file.read(0, 1), () => store.remove('f'), () => store.rename('f', 'g')]) {
        expect(await failure(call)).toMatchObject({ code: 'UNREACHABLE' });
      }
      expect(await namesIn(open(`rclone://disk${directory}`))).toEqual(['f']);
    });

    test('a silent host is not waited for, and its rclone does not outlive the command', async () => {
      const silent = await silentServer();
      onTestFinished(silent.close);
      const top = temporaryFolder();
      const command = commandIn({ ...rclone.env, ...sftp(silent.port) });
      const addresses = indices(4).map((at) => `rclone://disk${top}/${at}`);
      await command.encode(DATA, addresses);
      await command.expectDecoded(DATA, addresses.with(0, `rclone://other/${top}/0`), '--timeout 1000');
      expect(processesFor(top)).toEqual([]);
    });
  });
});
