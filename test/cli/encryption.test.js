import { mkdirSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import * as library from '../../dist/index.js';
import { alteredAlone, KEY } from '../encryption/support.js';
import { FULL_RUN } from '../support/scale.js';
import { expectBytes } from '../support/shards.js';
import { SMALL, sandbox } from './sandbox.js';

const HEX = Buffer.from(KEY).toString('hex');
const STORES = ['a', 'b', 'c', 'd', 'e'];
const OUTPUTS = STORES.map((store) => `-o ${store}`).join(' ');

test('--encrypt says who can decrypt, and decoding makes a private file', () => {
  const box = sandbox();
  const data = box.random('f', 200_000);
  const { out, err } = box.ok(`encode f ${OUTPUTS} -n 5 -k 3 --encrypt`);
  expect(out).toContain('Encrypted, with no key to lose: any 3 shards can decrypt, and fewer than 3 cannot.');
  expect(out).toContain('It takes at least 3 stores to decrypt.');
  expect(err).toBe('');
  box.ok('decode c d e -o out');
  expectBytes(box.read('out'), data);
  expect([box.mode('out'), box.mode('a/f.0.shard')]).toEqual([0o600, 0o600]);
});

test('--key-file is needed to decode, with the right statuses, and the key is never shown', () => {
  const box = sandbox();
  const data = box.random('f', 1000);
  box.write('key', Buffer.from(`\ufeff${HEX.toUpperCase()}\r\n`, 'utf16le'));
  box.write('wrong', `${HEX.slice(0, -1)}${HEX.endsWith('0') ? 1 : 0}`);
  const results = [
    box.ok('encode f -o s --key-file key --json'),
    box.exits(3, 'decode s -o out'),
    box.exits(2, 'decode s -o out --key-file wrong --json'),
    box.ok('decode s --all -o all --key-file -', { input: HEX }),
  ];
  expect(results[0].json).toMatchObject({ encrypted: true, keyRequired: true, byteLength: 1000 });
  expect(results[1].err).toContain('--key-file');
  expect(results[2].out).toContain('AUTHENTICATION_FAILED');
  for (const { out, err } of results) expect((out + err).toLowerCase()).not.toContain(HEX.slice(0, 16));
  expectBytes(box.read('all/f'), data);
  expect([box.list(), box.mode('all/f')]).toEqual([['all', 'f', 'key', 's', 'wrong'], 0o600]);
});

describe.runIf(FULL_RUN)('in full', () => {
  test('a repair that lets fewer stores decrypt warns even under -q, and reshape undoes that', () => {
    const box = sandbox();
    box.random('f', 1000);
    const encode = 'encode f -o a -o b -o c -o d -q';
    box.ok(`${encode} --encrypt`);
    box.remove('d');
    expect(box.exits(1, 'verify a b c d').out).toContain('No further store may be lost.');
    expect(box.ok('repair a b c d -q').err).toMatch(/only 2 stores to decrypt.*"shardmend reshape"/);
    mkdirSync(box.at('d'));
    const { out } = box.ok('reshape a b c d --all');
    expect(out).toMatch(
      /at least 3 stores to decrypt.*Deleted 1 older shard of the same name, not counting/s,
    );
    expect(box.list('a')).toEqual(['f.0.shard']);
    expect(box.ok(`${encode} --force`).err).toContain('was encrypted, and this one is not');
  });

  test('one directory gives a warning, and a store that could decrypt is refused', () => {
    const box = sandbox();
    box.random('f', 1000);
    expect(box.ok('encode f -o s --encrypt -q').err).toMatch(/Hand them out/);
    expect(box.ok('info s/f.00.shard').out).toMatch(/encrypted +yes; it takes 10 shards.*format version +2/s);
    expect(box.exits(3, 'encode f -o a -o b -n 4 -k 2 --encrypt --json').out).toContain('UNSAFE_PLACEMENT');
  });

  test.each([
    ['a passphrase', 'my secret passphrase', /it has other characters/],
    ['too few digits', HEX.slice(1), /but it has 63;/],
    ['two keys', `${HEX}\n${HEX}\n`, /but it has 128;/],
    ['nothing', '', /but it has 0;/],
    ['zeros', '0'.repeat(64), /only zeros/],
    ['raw bytes', KEY, /it has other characters/],
  ])('a key file with %s is refused before anything is written', (_, contents, message) => {
    const box = sandbox();
    box.write('key', contents);
    const { err } = box.exits(3, 'encode key -o s --key-file key');
    expect(err).toMatch(message);
    expect(err).not.toMatch(/secret|[0-9a-f]{16}/);
    expect(box.list()).toEqual(['key']);
  });

  test('the key is not taken from the command line, from the data, or replaced by the output', () => {
    const box = sandbox();
    box.write('key', HEX);
    expect(box.exits(3, `encode key -o s --key-file ${HEX}`).err).not.toContain(HEX);
    expect(box.exits(3, 'encode - -o s --key-file -', { input: HEX }).err).toMatch(
      /both come from standard input/,
    );
    box.ok('encode - -o s --key-file key', { input: 'notes' });
    box.exits(3, 'decode s -o key --force --key-file key');
    expect(box.read('key').toString()).toBe(HEX);
  });

  test('threads, pipes, ranges and reshape work, and a replaced file becomes private', () => {
    const box = sandbox();
    const data = box.random('f', 9_000_000);
    box.write('key', HEX);
    box.write('out', 'readable by all');
    box.shell(`cat f | shardmend encode - --name p -o s --encrypt; shardmend encode f -o s --encrypt --threads 2
      shardmend reshape s --all --code clay --new-key-file key`);
    box.ok('decode s --set f -o out --force --threads 2 --key-file key');
    expectBytes(box.read('out'), data);
    expect(box.mode('out')).toBe(0o600);
    expectBytes(
      box.ok('decode s --set p -o - --offset 8000000 --key-file key').bytes,
      data.subarray(8_000_000),
    );
  });

  test('a store that tampers is named', async () => {
    const box = sandbox();
    const data = box.random('f', 100_000);
    const files = await library.split(data, SMALL, { encrypt: true });
    for (const [index, file] of files.with(2, alteredAlone(library, files, 3)).entries()) {
      box.write(`${STORES[index]}/f.${index}.shard`, file);
    }
    expect(box.ok(`decode ${STORES.join(' ')} -o out -q`).err).toMatch(/^tampered +c: /m);
    expectBytes(box.read('out'), data);
  });
});
