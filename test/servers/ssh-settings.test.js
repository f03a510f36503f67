// The ssh store under the settings that people keep for logins, and on hosts that limit it. Against OpenSSH.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { sshStore } from '../../bindings/node/index.js';
import { temporaryFolder } from '../support/folders.js';
import { processesWith } from '../support/processes.js';
import { seeded } from '../support/random.js';
import { FULL_RUN } from '../support/scale.js';
import { expectBytes, failure, indices } from '../support/shards.js';
import { commandIn } from './command.js';
import { expectFile, put } from './contract.js';
import { delayingProxy, silentServer } from './loopback.js';
import { useSshHost } from './real.js';

const DATA = seeded(1).bytes(100_000);
const PATIENTLY = { timeout: 60_000, interval: 100 };

describe.runIf(FULL_RUN)('against OpenSSH', () => {
  const host = useSshHost();

  /** A configuration in which `settings` come first. `wrapper` is a script that runs ssh as its child. */
  function configured(settings = '', edit = (text) => text) {
    const directory = temporaryFolder();
    const [config, wrapper] = [join(directory, 'config'), join(directory, 'wrapper')];
    const usual = edit(readFileSync(join(host.folder, 'config'), 'utf8'));
    writeFileSync(config, `${settings.replaceAll('DIR', directory)}\n${usual}`);
    const command = `ssh -F '${config}'`;
    writeFileSync(wrapper, `#!/bin/sh\n${command} "$@"\nexit $?\n`, { mode: 0o755 });
    return { directory, config, command, wrapper };
  }

  function open(command, authority = 'host') {
    const store = sshStore(`ssh://${authority}${temporaryFolder()}`, { command });
    onTestFinished(store.close);
    return store;
  }

  async function expectUsable(store) {
    await put(store, 'f', DATA);
    await expectFile(store, 'f', DATA);
  }

  /** A session of the user's own. `expectAlive` has it echo a line. */
  async function logIn(config) {
    const ssh = spawn('ssh', ['-F', config, 'host', 'cat']);
    onTestFinished(() => ssh.kill());
    ssh.stdin.on('error', () => {});
    const output = ssh.stdout[Symbol.asyncIterator]();
    async function expectAlive() {
      ssh.stdin.write('still here\n');
      expect(`${(await output.next()).value}`).toBe('still here\n');
    }
    await expectAlive();
    return { ssh, expectAlive };
  }

  test.each([
    'RemoteCommand tmux attach',
    'RequestTTY force',
    'SessionType none',
    'StdinNull yes',
    'ForkAfterAuthentication yes',
    'PermitLocalCommand yes\nLocalCommand head -c 1',
  ])('%j does not get in the way', (settings) => expectUsable(open(configured(settings).command)));

  test('forwardings are not set up, so a port that a login holds does no harm', async () => {
    const taken = await silentServer();
    onTestFinished(taken.close);
    const forward = `LocalForward 127.0.0.1:${taken.port} 127.0.0.1:${host.port}`;
    await expectUsable(open(configured(`ExitOnForwardFailure yes\n${forward}`).command));
  });

  test('OpenSSH is recognised behind variables and quotes, and on the PATH', async () => {
    const { directory, config } = configured('RequestTTY force');
    await expectUsable(open(`A='b c' B= "/usr/bin/ssh" -F '${config}' --`));
    writeFileSync(join(directory, 'ssh'), `#!/bin/sh\nexec /usr/bin/ssh -F '${config}' "$@"\n`, {
      mode: 0o755,
    });
    const command = commandIn({ PATH: `${directory}:${process.env.PATH}` });
    await command.encode(DATA, [`ssh://host${temporaryFolder()}`]);
  });

  describe('with ControlMaster auto', () => {
    const SHARING = 'ControlMaster auto\nControlPath DIR/master';

    test.each(['command', 'wrapper'])('a login that begins during a run outlives it: %s', async (kind) => {
      const setup = configured(SHARING);
      const store = open(setup[kind]);
      await expectUsable(store);
      expect(existsSync(join(setup.directory, 'master'))).toBe(kind === 'wrapper');
      const login = await logIn(setup.config);
      await store.close();
      await store.close();
      await login.expectAlive();
      login.ssh.stdin.end();
      await vi.waitFor(() => expect(processesWith(setup.config)).toEqual([]), PATIENTLY);
    });

    test("a login's connection is used, and stays", async () => {
      const { config, command } = configured(SHARING);
      const login = await logIn(config);
      const logins = () => readFileSync(join(host.folder, 'log'), 'utf8').match(/Accepted publickey/g).length;
      const before = logins();
      const store = open(command);
      await expectUsable(store);
      await store.close();
      expect(logins()).toBe(before);
      await login.expectAlive();
    });
  });

  test('a host that allows only SFTP is quoted, and rclone is suggested', async () => {
    const { command } = configured('', (text) => text.replace(/\/user$/m, '/sftp'));
    expect(await failure(open(command).list)).toMatchObject({
      code: 'FAILED',
      reason: expect.stringMatching(/This service allows sftp connections only; .*rclone:\/\/REMOTE\/PATH/),
    });
  });

  describe('ssh that waits at a prompt is ended, and its prompt too', () => {
    /** ssh asks whether to trust the host, through a program that never answers. */
    function prompting(kind) {
      const setup = configured('BatchMode no\nUserKnownHostsFile DIR/known_hosts');
      const askpass = join(setup.directory, 'askpass');
      writeFileSync(askpass, '#!/bin/sh\nsleep 600\nexit 1\n', { mode: 0o755 });
      const env = { SHARDMEND_SSH: setup[kind], SSH_ASKPASS: askpass, SSH_ASKPASS_REQUIRE: 'force' };
      return {
        command: commandIn(env),
        prompted: () => vi.waitFor(() => expect(processesWith(askpass)).not.toEqual([]), PATIENTLY),
        ended: () => vi.waitFor(() => expect(processesWith(setup.directory)).toEqual([]), PATIENTLY),
      };
    }

    test.each(['command', 'wrapper'])('at the timeout: %s', async (kind) => {
      const { command, prompted, ended } = prompting(kind);
      const [{ err }] = await Promise.all([command.exits(4, 'verify --timeout 8 ssh://host/p'), prompted()]);
      expect(err).toContain('no answer for 8 s');
      await ended();
    });

    test.each(['SIGTERM', 'SIGKILL'])('when the command gets %s', async (signal) => {
      const { command, prompted, ended } = prompting('wrapper');
      const child = command.start('verify', 'ssh://host/p');
      await prompted();
      child.kill(signal);
      await once(child, 'exit');
      await ended();
    });
  });

  test('reads in flight overlap, also those of one file', async () => {
    const [roundTrip, reads] = [500, 40];
    const distant = await delayingProxy(host.port, roundTrip);
    onTestFinished(distant.close);
    const store = open(host.command, `host:${distant.port}`);
    await put(store, 'f', DATA);
    const [file] = await store.list();
    const start = performance.now();
    const parts = await Promise.all(indices(reads).map((at) => file.read(at * 2500, 2500)));
    expectBytes(Buffer.concat(parts), DATA);
    // One round trip is expected, and reads that queue would take forty. The rest is for a busy machine.
    expect((performance.now() - start) / roundTrip).toBeLessThan(reads / 4);
  });
});
