// A client written from docs/ssh-protocol.md alone. Hosts are updated at different times, so what this file
// says and hears must hold for every later server.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { planShardRepair, repairStream, split } from '../../bindings/index.js';
import { ROOT, temporaryFolder } from '../support/folders.js';
import { OFFLINE_ENV } from '../support/processes.js';
import { seeded } from '../support/random.js';
import { expectBytes } from '../support/shards.js';

function startServer() {
  const child = spawn(process.execPath, [join(ROOT, 'dist/cli.js'), 'serve'], { env: OFFLINE_ENV });
  onTestFinished(() => child.kill());
  const chunks = child.stdout[Symbol.asyncIterator]();
  let received = Buffer.alloc(0);
  let id = 0;
  async function take(length) {
    while (received.length < length) received = Buffer.concat([received, (await chunks.next()).value]);
    const taken = received.subarray(0, length);
    received = received.subarray(length);
    return taken;
  }
  async function call(name, args, body = Buffer.alloc(0)) {
    const text = Buffer.from(JSON.stringify({ id: ++id, call: name, with: args, later: 'is ignored' }));
    const lengths = Buffer.alloc(8);
    lengths.writeUInt32LE(text.length);
    lengths.writeUInt32LE(body.length, 4);
    child.stdin.write(Buffer.concat([lengths, text, body]));
    for (;;) {
      const front = await take(8);
      const message = JSON.parse(await take(front.readUInt32LE(0)));
      const answer = { ...message, body: await take(front.readUInt32LE(4)) };
      if (message.id === id) return answer;
    }
  }
  return { child, take, call };
}

test('version 1', async () => {
  const { child, take, call } = startServer();
  const ok = async (...args) => {
    const answer = await call(...args);
    expect(answer.error).toBeUndefined();
    return answer;
  };
  const shards = await split(seeded(1).bytes(1000), { code: 'rs', n: 2, k: 1 });
  expect(`${await take(18)}`).toMatch(/^shardmend-serve 1[ \n]$/);
  expect((await call('open', { version: 99, path: '/' })).error).toMatchObject({
    kind: 'store',
    code: 'FAILED',
  });
  await ok('open', { version: 1, path: temporaryFolder() });
  await ok('create', { stream: 1, name: 'a', mode: 0o600 });
  await ok('append', { stream: 1 }, shards[0]);
  await ok('prepare', { stream: 1 });
  await ok('publish', { stream: 1 });
  await ok('rename', { from: 'a', to: 'b' });

  const { result } = await ok('list', { prefix: 'b' });
  expect(result).toMatchObject([
    { name: 'b', size: shards[0].length, mode: 0o600, stamp: expect.any(String) },
  ]);
  const file = { name: 'b', stamp: result[0].stamp };
  expectBytes((await ok('read', { ...file, offset: 3, length: 9 })).body, shards[0].subarray(3, 12));
  expect((await ok('scan', file)).result).toEqual([]);

  const plan = await planShardRepair(shards[0], { lost: [1] });
  await ok('assist', { ...file, stream: 2, plan, allowDisclosure: false });
  const payload = [];
  do payload.push((await ok('pull', { stream: 2 })).body);
  while (payload.at(-1).length > 0);
  await ok('discard', { stream: 2 });
  const rebuilt = [];
  await repairStream(plan, [payload], () => ({ write: (chunk) => rebuilt.push(chunk) }));
  expectBytes(Buffer.concat(rebuilt), shards[1]);

  await ok('release', file);
  await ok('remove', { name: 'b' });
  expect((await call('scan', file)).error).toMatchObject({ kind: 'store', code: 'NOT_FOUND' });
  expect((await call('constructor', {})).error.message).toMatch(/does not know the call/);
  child.stdin.end();
  expect(await once(child, 'exit')).toEqual([0, null]);
});

test('input that is no frame ends it with a message', async () => {
  const { child } = startServer();
  const exited = once(child, 'exit');
  child.stdin.write('ls -l /some/where\n');
  expect(`${await child.stderr.toArray()}`).toMatch(/not from an ssh:\/\/ store/);
  expect(await exited).toEqual([4, null]);
});
