// Ceph's S3 gateway, OpenSSH and rclone's remotes, each started once for the test file that asks for it.
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir, userInfo } from 'node:os';
import { join } from 'node:path';
import { AwsClient } from 'aws4fetch';
import { afterAll, beforeAll, beforeEach } from 'vitest';
import { ROOT } from '../support/folders.js';
import { FULL_RUN } from '../support/scale.js';
import { countingProxy, freePort } from './loopback.js';

/**
 * Runs a server for the enclosing suite. `start({ folder, port, run })` starts it, and its result joins the object
 * that is returned. If `lacking` says why the server cannot run, the tests are skipped, or in CI they fail.
 */
function useServer(lacking, start) {
  const skipped = Boolean(lacking) && !FULL_RUN;
  if (skipped) process.stderr.write(`Skipping tests. ${lacking}.\n`);
  const server = {};
  const cleanups = [];
  beforeEach(({ skip }) => skip(skipped, lacking));
  beforeAll(async () => {
    if (skipped) return;
    if (lacking) throw new Error(lacking);
    const folder = mkdtempSync(join(tmpdir(), 'shardmend-'));
    cleanups.push(() => rmSync(folder, { recursive: true, force: true, maxRetries: 5 }));
    const port = await freePort();
    const proxy = await countingProxy(port);
    async function run(script, log, ...args) {
      const child = spawn('bash', [join(ROOT, 'test/servers', script), folder, port, ...args], {
        stdio: ['ignore', 'pipe', 'ignore'],
      });
      const exited = once(child, 'exit');
      cleanups.push(() => child.kill() && exited);
      const [first] = await Promise.race([once(child.stdout, 'data'), exited]);
      if (`${first}` !== 'ready\n')
        throw new Error(`${script} did not start:\n${readFileSync(join(folder, log))}`);
    }
    cleanups.push(proxy.close);
    Object.assign(server, { folder, port, proxy }, await start({ folder, port, run }));
  }, 300_000);
  afterAll(async () => {
    for (const cleanup of cleanups.reverse()) await cleanup();
  });
  return server;
}

/** OpenSSH. `command` is an ssh that reaches it under any host name, and `proxy` is a port that counts its bytes. */
export function useSshHost() {
  const lacking = existsSync('/usr/sbin/sshd') ? undefined : 'OpenSSH was not found: install openssh-server';
  return useServer(lacking, async ({ folder, run }) => {
    const bin = join(folder, 'bin');
    mkdirSync(bin);
    const script = `#!/bin/sh\nexec '${process.execPath}' '${join(ROOT, 'dist/cli.js')}' "$@"\n`;
    writeFileSync(join(bin, 'shardmend'), script, { mode: 0o755 });
    await run('ssh-host', 'log', bin);
    // The default exchange of keys takes ten times as long.
    return { command: `ssh -F '${folder}/config' -o KexAlgorithms=curve25519-sha256` };
  });
}

/**
 * rclone with a configuration of its own, in `env`. The remote `disk` is the local file system from `/`, and `nas`
 * is the same through an OpenSSH host that allows only SFTP.
 */
export function useRclone() {
  const found = spawnSync('rclone', ['version']).status === 0 && existsSync('/usr/sbin/sshd');
  return useServer(
    found ? undefined : 'rclone or OpenSSH was not found: install rclone and openssh-server',
    async ({ folder, port, run }) => {
      await run('ssh-host', 'log', folder);
      const config = join(folder, 'rclone.conf');
      const sftp = `host = 127.0.0.1\nport = ${port}\nuser = ${userInfo().username}\nkey_file = ${folder}/sftp`;
      writeFileSync(config, `[disk]\ntype = alias\nremote = /\n\n[nas]\ntype = sftp\n${sftp}\n`);
      return { env: { PATH: process.env.PATH, HOME: folder, RCLONE_CONFIG: config } };
    },
  );
}

/** Ceph's S3 gateway. `admin(path, init)` is a signed `fetch`, and `bucket()` makes a bucket and gives its name. */
export function useCeph() {
  let lacking = existsSync('/usr/bin/radosgw')
    ? undefined
    : 'Ceph was not found: install radosgw, ceph-mon and ceph-osd';
  if (!FULL_RUN) lacking = 'Ceph is started only with CI=true';
  return useServer(lacking, async ({ port, run }) => {
    await run('ceph-s3', 'start.log', await freePort());
    const endpoint = `http://127.0.0.1:${port}`;
    const credentials = { accessKeyId: 'test-key', secretAccessKey: 'test-secret' };
    const client = new AwsClient({ ...credentials, service: 's3', region: 'us-east-1' });
    async function admin(path, init) {
      const response = await client.fetch(`${endpoint}/${path}`, init);
      const text = await response.text();
      if (!response.ok) throw new Error(`${path}: ${response.status} ${text}`);
      return text;
    }
    let buckets = 0;
    async function bucket() {
      const name = `bucket-${++buckets}`;
      await admin(name, { method: 'PUT' });
      return name;
    }
    return { endpoint, credentials, client, admin, bucket };
  });
}
