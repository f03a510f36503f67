// Runs the built command without blocking this process, which may be the server that the command talks to.
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, vi } from 'vitest';
import { ROOT, temporaryFolder } from '../support/folders.js';
import { seeded } from '../support/random.js';
import { expectBytes } from '../support/shards.js';
import { expectFile, MIB, put } from './contract.js';
import { ODD } from './round-trip.js';

const CLI = join(ROOT, 'dist/cli.js');

/** Runs the command in a new directory. It gets `env`, and none of the AWS settings of whoever runs the tests. */
export function commandIn(env) {
  const folder = temporaryFolder();
  const options = { cwd: folder, env: { PATH: process.env.PATH, HOME: folder, ...env }, timeout: 110_000 };
  /** Runs the command and expects `status`. The arguments are `words`, split at spaces, and then `more` as they are. */
  async function exits(status, words, ...more) {
    const args = [CLI, ...words.split(' '), ...more.flat()];
    const result = await new Promise((resolve) => {
      execFile(process.execPath, args, options, (error, out, err) =>
        resolve({ status: error ? error.code : 0, out, err }),
      );
    });
    expect(result.status, `${words}\n${result.out}${result.err}`).toBe(status);
    return words.includes('--json') ? JSON.parse(result.out) : result;
  }
  /** Starts the command, with a pipe as its standard input. */
  const start = (...args) =>
    spawn(process.execPath, [CLI, ...args], { ...options, stdio: ['pipe', 'ignore', 'inherit'] });
  return {
    folder,
    exits,
    start,
    encode(data, stores, flags = '-q') {
      writeFileSync(join(folder, ODD), data);
      return exits(
        0,
        `encode ${flags}`,
        ODD,
        stores.flatMap((store) => ['-o', store]),
      );
    },
    /** Encodes from a pipe that never ends, and sends SIGINT once `expectBegun` passes. */
    async interruptEncode(stores, expectBegun) {
      const child = start('encode', '-', '--name', 'f', ...stores.flatMap((store) => ['-o', store]));
      const exited = once(child, 'exit');
      child.stdin.on('error', () => {}).write(new Uint8Array(32 * MIB));
      await vi.waitFor(expectBegun, { timeout: 100_000, interval: 200 }).finally(() => child.kill('SIGINT'));
      expect(await exited).toEqual([null, 'SIGINT']);
    },
    async expectDecoded(data, stores, flags = '-q') {
      const result = await exits(0, `decode -f -o decoded ${flags}`, stores);
      expectBytes(readFileSync(join(folder, 'decoded')), data);
      return result;
    },
  };
}

/** Removes a store's first file, and returns its name and bytes. */
export async function takeFrom(store) {
  const [file] = await store.list();
  const bytes = await file.read(0, file.size);
  await store.remove(file.name);
  return { name: file.name, bytes };
}

/** Encode, lose, damage, decode, repair and replace. `stores` are the `addresses`, opened. */
export async function expectCommandRoundTrip(command, addresses, stores) {
  const data = seeded(4).bytes(2 * MIB + 1);
  await command.encode(data, addresses, `-n ${addresses.length} -k ${addresses.length - 2}`);
  const [lost, damaged] = [await takeFrom(stores[0]), await takeFrom(stores[1])];
  expect(lost.name).toBe(`${ODD}.0.shard`);
  await put(stores[1], damaged.name, damaged.bytes.with(100_000, ~damaged.bytes[100_000]));
  expect(await command.exits(1, 'verify --json', addresses)).toMatchObject({
    missing: [0],
    damaged: [1],
    storesSurvived: 0,
  });
  await command.expectDecoded(data, addresses);
  expect(await command.exits(0, 'repair --json', addresses)).toMatchObject({
    repaired: [0, 1],
    storesSurvived: 2,
  });
  await expectFile(stores[0], lost.name, lost.bytes);
  await expectFile(stores[1], damaged.name, damaged.bytes);

  const later = data.subarray(1000, 5000);
  await command.encode(later, addresses, '-f');
  await command.expectDecoded(later, addresses);
  for (const [index, store] of stores.entries()) {
    const expected = `${ODD}.${index}${store.renameCopies ? '-2' : ''}.shard`;
    expect((await store.list()).map(({ name }) => name)).toEqual([expected]);
  }
}

/** Stores two sets, reshapes one, lists and decodes both, and removes them. `addresses` are four empty stores. */
export async function expectSetLifecycle(command, addresses) {
  const data = seeded(9).bytes(300_000);
  const firstThree = addresses.slice(0, 3);
  const listed = async () =>
    (await command.exits(0, 'list --json', addresses)).sets.map(({ name, n }) => `${n} ${name}`).sort();
  await command.encode(data, firstThree, '-n 3 -k 2');
  const outputs = firstThree.flatMap((address) => ['-o', address]);
  await command.exits(0, 'encode --name log --from-command', outputs, '--', 'echo', 'a line');

  await command.exits(0, 'reshape -n 4 -k 2 --set', ODD, addresses);
  expect(await listed()).toEqual(['3 log', `4 ${ODD}`]);
  await command.exits(0, 'decode --all -o all', addresses);
  expect(readdirSync(join(command.folder, 'all')).sort()).toEqual([ODD, 'log']);
  expectBytes(readFileSync(join(command.folder, 'all', ODD)), data);
  expect(readFileSync(join(command.folder, 'all/log'), 'utf8')).toBe('a line\n');

  await command.exits(0, 'remove --set', ODD, addresses);
  expect(await listed()).toEqual(['3 log']);
  await command.exits(0, 'remove --set log', addresses);
}
