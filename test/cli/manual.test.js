import { describe, expect, test } from 'vitest';
import { FULL_RUN } from '../support/scale.js';
import { reader, readPage, sectionsOf } from './pages.js';

test('the commands in the README work, and its example with S3 encrypts', async () => {
  const { follow, run, s3 } = await reader();
  await follow(readPage('README.md'));
  await run('cmp photos.tar restored.tar; test -f b/photos.tar.1.shard');
  expect(s3.objects.size).toBe(1);
  expect(await run('shardmend info /mnt/disk1/shards/* --json')).toContain('"encrypted": true');
});

test('the guide to protecting files works from start to end', async () => {
  const { follow, run, s3 } = await reader();
  await follow(readPage('docs/protect-files.md'));
  await run('diff -r photos restored/photos; cmp taxes.pdf everything/taxes.pdf');
  const { sets } = JSON.parse(await run('shardmend list --stores stores.txt --json'));
  expect(sets).toMatchObject([{ name: 'photos.tar', n: 6, state: 'complete', encrypted: true }]);
  expect(s3.objects.size).toBe(1);
});

describe('the troubleshooting page', () => {
  const page = sectionsOf('docs/troubleshooting.md');
  const lastSteps = [page['4. Repair'], page['5. Check again']];
  const rescue = page['2. Get the data out, if you need it now'];
  const ENCODE = 'shardmend encode photos.tar --stores stores.txt --encrypt --force';

  async function protectedFiles() {
    const user = await reader();
    await user.follow(sectionsOf('docs/protect-files.md')['Name the stores']);
    await user.run(ENCODE);
    return user;
  }

  test.runIf(FULL_RUN)('replaces a dead disk', async () => {
    const { follow, run } = await protectedFiles();
    await run('mv /mnt/disk2 dead');
    await follow(page['1. Find the damage'], rescue, page['A dead disk'], ...lastSteps);
    await run('cmp photos.tar rescued.tar; diff -r dead /mnt/disk2');
  });

  test.runIf(FULL_RUN)('undoes a repair that was run before the dead disk had been replaced', async () => {
    const { attempt, follow, run } = await protectedFiles();
    await run('rm -r /mnt/disk2');
    await run('shardmend repair --stores stores.txt');
    await follow(page['A dead disk']);
    expect((await attempt('shardmend list --stores stores.txt')).status).toBe(1);
    await run('shardmend repair --stores stores.txt');
    const verify = () => run('shardmend verify --stores stores.txt');
    expect(await verify()).toMatch(/at least 2 stores to decrypt.*"shardmend reshape"/s);
    await run('shardmend reshape --stores stores.txt --all');
    expect(await verify()).toContain('at least 3 stores to decrypt');
    expect(await verify()).not.toContain('reshape');
  });

  test.runIf(FULL_RUN)("gets last night's file after a store has returned stale", async () => {
    const { follow, run } = await protectedFiles();
    await run(`cp -a /mnt/disk2 old; echo new >> photos.tar; ${ENCODE}; rm -r /mnt/disk2; mv old /mnt/disk2`);
    await follow(rescue, page['A store that returned stale'], ...lastSteps);
    await run('cmp photos.tar rescued.tar');
  });

  test.runIf(FULL_RUN)('saves what is left of too few shards, and lists the gap', async () => {
    const { box, follow } = await protectedFiles();
    box.remove('mnt/disk2');
    box.flip('mnt/disk1/shards/photos.tar.0.shard');
    await follow(page['Too few shards']);
    const [, first, last] = /bytes (\d+) to (\d+)/.exec(page['Too few shards']).map(Number);
    expect(box.read('partial.tar').equals(box.read('photos.tar').fill(0, first, last + 1))).toBe(true);
  });

  test.runIf(FULL_RUN)('quotes messages that the command prints, with their exit statuses', async () => {
    const { attempt } = await reader();
    const results = [];
    for (const script of [
      'shardmend encode photos.tar -o a -o b -o c -o d',
      'shardmend encode photos.tar -o a -o b -o c -o d',
      'shardmend encode photos.tar -o a -o b -n 3 -k 2',
      'shardmend encode -o a --name x --from-command -- false',
      'printf %064d 1 > right; printf %064d 2 > wrong; shardmend decode a b c d -o out --key-file right',
      'rm -r d; shardmend verify a b c d',
      'shardmend decode a b -o out',
      'shardmend decode a b -o out --partial',
      'shardmend encode photos.tar -o a -o b -o c -o d --force',
      'shardmend encode photos.tar -o a -o b -o c -o d --force --allow-missing 1',
      'shardmend repair a b c d; mkdir d; shardmend verify a b c d',
      'shardmend remove a b c d away --set photos.tar',
      'shardmend list a b c d',
      'shardmend encode key.pem -o e -o f --key-file right; shardmend decode e f -o key',
      'shardmend decode e f -o key --key-file wrong',
      'shardmend decode e away -o key --key-file right',
      'shardmend encode taxes.pdf -o e; shardmend decode e f -o other',
      'for at in g h; do shardmend encode key.pem -o $at --encrypt; done; shardmend decode g h -o twice',
    ]) {
      results.push(await attempt(script));
    }
    const rows = [...page['Exit statuses and messages'].matchAll(/^\| (\d) +\| `(.*?)`/gm)];
    expect(rows.length).toBeGreaterThan(10);
    const unseen = rows.filter(
      ([, status, text]) =>
        !results.some((result) => result.status === +status && result.output.includes(text)),
    );
    expect(unseen.map(([row]) => row)).toEqual([]);
  });
});

test.runIf(FULL_RUN)('the shell examples in docs/cli.md work', async () => {
  const { follow, run } = await reader();
  await follow(readPage('docs/cli.md'));
  await run('cmp photos.tar restored.tar; cmp key.pem recovered.pem; diff -r photos unpacked/photos');
});

test.runIf(FULL_RUN)('the shell examples in docs/repair.md work', async () => {
  const { follow, run } = await reader();
  await run('shardmend encode photos.tar -o shards --code clay -n 6 -k 4; mv shards/photos.tar.3.shard lost');
  await follow(readPage('docs/repair.md'));
  await run('cmp lost rebuilt/photos.tar.3.shard; cmp lost streamed.shard');
});

test.runIf(FULL_RUN)('the shell examples in docs/stores.md work', async () => {
  const { follow, run } = await reader();
  await follow(readPage('docs/stores.md'));
  await run('shardmend decode new2 new3 -o - | cmp - photos.tar; test -z "$(ls a)"');
});

test.runIf(FULL_RUN)('the shell examples in docs/encryption.md work', async () => {
  const { follow, run } = await reader();
  await follow(readPage('docs/encryption.md'));
  await run('cmp photos.tar restored.tar; cmp photos.tar restored-with-key.tar');
});
