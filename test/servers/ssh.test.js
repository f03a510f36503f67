// Against OpenSSH on loopback. Every host name leads to the one server.
import { execFileSync } from 'node:child_process';
import {
  appendFileSync,
  existsSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { sshStore } from '../../dist/node.js';
import * as library from '../../dist/stores.js';
import { temporaryFolder } from '../support/folders.js';
import { seeded } from '../support/random.js';
import { FULL_RUN } from '../support/scale.js';
import { expectBytes, indices } from '../support/shards.js';
import { commandIn, expectCommandRoundTrip, expectSetLifecycle } from './command.js';
import { expectFile, MIB, put } from './contract.js';
import { countingProxy, silentServer } from './loopback.js';
import { useSshHost } from './real.js';
import { ODD, ROUND_TRIP, roundTrip } from './round-trip.js';

const host = useSshHost();

function open(address, command = host.command) {
  const store = sshStore(address, { command });
  onTestFinished(store.close);
  return store;
}

/** `count` hosts with a directory each, reached through the proxy that counts bytes. */
function hosts(count) {
  const top = temporaryFolder();
  const folders = indices(count).map((at) => join(top, `${ODD} ${at}`));
  return {
    folders,
    addresses: folders.map((folder, at) => `ssh://host${at}:${host.proxy.port}${folder}`),
    shard: (index) => join(folders[index], readdirSync(folders[index])[0]),
    command: commandIn({ SHARDMEND_SSH: host.command }),
  };
}

const through = ({ port }, addresses, index) =>
  addresses.with(index, addresses[index].replace(`:${host.proxy.port}`, `:${port}`));

/** Removes a file, and returns a check that it is back. */
function lose(path) {
  const bytes = readFileSync(path);
  rmSync(path);
  return () => expectBytes(readFileSync(path), bytes);
}

test.runIf(FULL_RUN)('encode, lose, decode and repair, by the library', async () => {
  const stores = hosts(4).addresses.map((address) => open(address));
  expect(await roundTrip(library, stores, MIB)).toEqual(ROUND_TRIP);
});

test.runIf(FULL_RUN)(
  'a forced command confines a key to one directory, whatever the key is used for',
  async () => {
    const [root, outside] = [temporaryFolder(), temporaryFolder()];
    const key = join(temporaryFolder(), 'key');
    execFileSync('ssh-keygen', ['-q', '-t', 'ed25519', '-N', '', '-f', key]);
    const config = readFileSync(join(host.folder, 'config'), 'utf8').replace(
      /IdentityFile .*/,
      `IdentityFile ${key}`,
    );
    writeFileSync(`${key}.config`, config);
    const command = `ssh -F '${key}.config'`;
    await expect(open(`ssh://host${root}`, command).list()).rejects.toMatchObject({
      code: 'DENIED',
      reason: expect.stringContaining('publickey'),
    });

    const line = `restrict,command="shardmend serve --root ${root}" ${readFileSync(`${key}.pub`)}`;
    appendFileSync(join(host.folder, 'authorized_keys'), line);
    const inside = open(`ssh://host${root}/photos`, command);
    await put(inside, 'f', Buffer.from('kept'));
    await expectFile(inside, 'f', Buffer.from('kept'));
    await expect(open(`ssh://host${outside}`, command).write('f')).rejects.toMatchObject({
      code: 'DENIED',
      reason: expect.stringContaining(root),
    });
    execFileSync('ssh', ['-F', `${key}.config`, 'host', `touch ${outside}/f`], { input: '' });
    expect(readdirSync(outside)).toEqual([]);
  },
);

test('a host that begins with - is refused before ssh is run', async () => {
  const command = commandIn({ SHARDMEND_SSH: 'touch ran; false' });
  expect((await command.exits(3, 'verify ssh://-oProxyCommand=x/shards')).err).toContain('begins with "-"');
  expect(existsSync(join(command.folder, 'ran'))).toBe(false);
});

describe.runIf(FULL_RUN)('the command', { timeout: 300_000 }, () => {
  test('encodes, decodes, repairs and replaces', async () => {
    const { addresses, command } = hosts(4);
    await expectCommandRoundTrip(
      command,
      addresses,
      addresses.map((address) => open(address)),
    );
  });

  test('verify counts a directory once, though it is given under a second host name and as a path', async () => {
    const { addresses, command, folders } = hosts(3);
    await command.encode(seeded(5).bytes(1000), addresses, '-n 3 -k 2');
    const secondNames = [addresses[0].replace('host0', 'another'), folders[1]];
    const { aliases, stores } = await command.exits(0, 'verify --json', addresses, secondNames);
    expect(aliases).toEqual(secondNames.map((name, at) => ({ name, sameAs: addresses[at] })));
    expect(stores).toHaveLength(3);
  });

  test('lists, reshapes, decodes and removes several sets', async () => {
    const { addresses, command, folders } = hosts(4);
    await expectSetLifecycle(command, addresses);
    expect(folders.flatMap((folder) => readdirSync(folder))).toEqual([]);
  });

  test.each([
    ['--code clay -n 14 -k 10', 0, 3.25, 3.25],
    ['--code rs -n 14 -k 10', 3, 1, 6.25],
    ['--code mbr -n 14 -k 10', 13, 1, 1],
  ])('%s: for shard %d, scan included, TCP carries %d to %d shards', async (code, index, least, most) => {
    const { addresses, command, shard } = hosts(14);
    await command.encode(seeded(5).bytes(64 * MIB), addresses, code);
    const { size } = statSync(shard(index));
    const expectBack = lose(shard(index));
    host.proxy.take();
    const { traffic } = await command.exits(0, 'repair --json', addresses);
    const { received } = host.proxy.take();
    process.stderr.write(`ssh, ${code}: ${(received / size).toFixed(3)} shards received\n`);
    expectBack();
    expect(received / size).toBeGreaterThan(0.97 * least);
    expect(received / size).toBeLessThan(1.03 * most);
    expect(traffic.bytesReceived / received).toBeCloseTo(0.99, 1);
  });

  test('plans again when a helper is cut off half way', async () => {
    const { addresses, command, shard } = hosts(5);
    await command.encode(seeded(6).bytes(8 * MIB), addresses, '--code clay -n 5 -k 3');
    const expectBack = lose(shard(0));
    const failing = await countingProxy(host.port, { cutAfter: MIB / 2 });
    onTestFinished(failing.close);
    const { stores } = await command.exits(0, 'repair --json', through(failing, addresses, 2));
    expect(stores[2].problem.message).toContain('the connection was lost');
    expectBack();
  });

  test('leaves nothing when it is interrupted', async () => {
    const { addresses, command, folders } = hosts(3);
    const files = () => folders.filter(existsSync).flatMap((folder) => readdirSync(folder));
    await command.interruptEncode(addresses, () => expect(files()).toHaveLength(3));
    await vi.waitFor(() => expect(files()).toEqual([]), 30_000);
  });

  test('goes on without a silent host, and names it', async () => {
    const { addresses, command } = hosts(4);
    const data = seeded(7).bytes(100_000);
    await command.encode(data, addresses);
    const silent = await silentServer();
    onTestFinished(silent.close);
    const withSilent = through(silent, addresses, 0);
    await command.expectDecoded(data, withSilent, '--timeout 1000');
    const { stores, damaged } = await command.exits(1, 'verify --json --timeout 15', withSilent);
    expect([stores[0].problem.message, damaged]).toEqual([`${withSilent[0]}: no answer for 15 s`, []]);
  });

  test('fetches no share of a secret without --allow-disclosure', async () => {
    const { addresses, command, shard } = hosts(6);
    await command.encode(seeded(8).bytes(2 * MIB), addresses, '--code ramp -n 6 -k 3 -d 4 --privacy 1');
    const { size } = statSync(shard(0));
    const expectOneBack = lose(shard(0));
    host.proxy.take();
    await command.exits(0, 'repair', addresses);
    expectOneBack();
    expect(host.proxy.take().received / size).toBeLessThan(1.03);

    const checks = [0, 1, 2].map((index) => lose(shard(index)));
    expect((await command.exits(3, 'repair', addresses)).err).toContain('--allow-disclosure');
    expect(host.proxy.take().received / size).toBeLessThan(0.03);
    await command.exits(0, 'repair --allow-disclosure', addresses);
    for (const expectBack of checks) expectBack();
  });
});
