// The commands of a nightly job, on bad nights: producers that fail, and disks that are not mounted.
import { mkdirSync, renameSync } from 'node:fs';
import { expect, test } from 'vitest';
import { commandOutput, directoryStore } from '../../dist/node.js';
import { encodeToStores } from '../../dist/stores.js';
import { FULL_RUN } from '../support/scale.js';
import { expectBytes, failure, indices } from '../support/shards.js';
import { sandbox } from './sandbox.js';

const DISKS = indices(6).map((at) => `mnt/${at}/shards`);
const OPERANDS = DISKS.join(' ');
const OUTPUTS = DISKS.map((disk) => `-o ${disk}`).join(' ');

/** A sandbox with a file `db`, which is stored in these directories. */
async function stored(directories, code = { code: 'rs', n: 6, k: 4 }) {
  const box = sandbox();
  const data = box.random('db', 50_000);
  const stores = directories.map((path) => directoryStore(box.at(path)));
  await encodeToStores(data, stores, code, { name: 'db' });
  return { box, data, stores };
}

const fromCommand = (...command) => [
  ...'encode --name db -o s --force --from-command --'.split(' '),
  ...command,
];

test('an empty pipe never replaces data, and an empty file does', async () => {
  const { box } = await stored(['s']);
  const before = box.snapshot();
  expect(box.exits(3, 'encode - --name db -o s --force', { input: '' }).err).toContain('--from-command');
  expect(box.snapshot()).toEqual(before);
  box.write('db', '');
  expect(box.ok('encode db -o s --force --json').json.byteLength).toBe(0);
});

test('--from-command stores the output only if the program exits with 0, and uses no shell', async () => {
  const { box } = await stored(['s']);
  const before = box.snapshot();
  const { err } = box.exits(4, fromCommand('sh', '-c', 'echo half; echo trouble >&2; exit 7'));
  expect(err).toBe('trouble\nshardmend: sh exited with status 7, so nothing was stored\n');
  expect(box.snapshot()).toEqual(before);
  box.ok(fromCommand('printf', '%s|', '$HOME; *', '--json', '-o', ''));
  expect(box.ok('decode s -o -').out).toBe('$HOME; *|--json|-o||');
});

test.runIf(FULL_RUN).each([
  [3, fromCommand('true'), 'the input stream is empty'],
  [3, fromCommand(), 'needs -- PROGRAM'],
  [3, 'encode --name db -o s --from-command cat -f db', 'needs -- PROGRAM'],
  [3, 'encode db --name db -o s --from-command -- cat', 'takes no FILE'],
  [3, 'encode -o s --from-command -- cat db', 'missing --name'],
  [3, 'encode --name db -o s --from-command -- touch started', 'exists'],
  [4, fromCommand('cat db'), 'there is no such program'],
  [4, fromCommand('./db'), 'could not be run'],
  [3, 'reshape s --name other', '--name needs -o'],
  [3, 'reshape s/db.0.shard s/db.1.shard', 'name others with -o'],
  [3, 'reshape s me@nas:shards', 'would be a directory here'],
  [3, 'reshape s --piece-size 3', '--piece-size must be'],
])('exit status %i, and no change: %s', async (status, command, message) => {
  const { box } = await stored(['s']);
  const before = box.snapshot();
  expect(box.exits(status, command).err).toContain(message);
  expect(box.snapshot()).toEqual(before);
});

test.each([
  ['echo half; kill -KILL $$', { signal: 'SIGKILL' }],
  ['echo half; exec >&-; sleep 0.05; exit 1', { status: 1 }],
])('a program fails even after its output has ended: %s', async (script, details) => {
  const { box, stores } = await stored(['s']);
  const before = box.snapshot();
  const input = commandOutput('sh', ['-c', script]);
  const error = await failure(() =>
    encodeToStores(input, stores, { code: 'rs', n: 3, k: 2 }, { name: 'db', overwrite: true }),
  );
  expect(error).toMatchObject({ code: 'COMMAND_FAILED', details });
  expect(box.snapshot()).toEqual(before);
});

test('a silent program is ended when its output is no longer wanted', async () => {
  const chunks = commandOutput('sh', ['-c', 'echo $$; exec sleep 100'])[Symbol.asyncIterator]();
  const pid = Number((await chunks.next()).value.toString());
  const waiting = chunks.next().catch((error) => error);
  await chunks.return();
  expect((await waiting).details.signal).toBe('SIGTERM');
  expect(() => process.kill(pid, 0)).toThrow('ESRCH');
});

test('disks that are not mounted are away, while a directory beside complete sets is created and named', async () => {
  const { box } = await stored(DISKS);
  const mount = (at) => renameSync(box.at(`away${at}`), box.at(DISKS[at]));
  for (const at of [3, 4, 5]) renameSync(box.at(DISKS[at]), box.at(`away${at}`));
  const before = box.snapshot();
  for (const name of FULL_RUN ? ['db', 'another'] : ['db']) {
    const { err } = box.exits(4, `encode db ${OUTPUTS} --force --name ${name}`);
    expect(err).toMatch(
      /mnt\/3\/shards: it does not exist, and some shards of db were not found; is its disk mounted\?.*mnt\/4.*mnt\/5/,
    );
  }
  expect(box.snapshot()).toEqual(before);

  [3, 4].forEach(mount);
  const { json } = box.exits(1, `encode db ${OUTPUTS} --force --allow-missing 1 --json`);
  expect([json.missing, json.directoriesMade, box.list('mnt/5')]).toEqual([[5], [], []]);
  mount(5);
  box.ok(`repair ${OPERANDS}`);
  // The superseded shard on disk 5 makes an incomplete set, which is no sign of a missing disk.
  expect(box.ok(`encode db ${OUTPUTS} -o new --force -q`).err).toBe('Created the directory new.\n');
});

test('the summary names the directories that were created, and the stores that are not used', () => {
  const box = sandbox();
  box.write('db', 'data');
  mkdirSync(box.at('h'));
  const { out } = box.ok('encode db -o a -o b -o c -o g -o h -n 3 -k 2');
  expect(out).toMatch(
    /Any 1 of the 3 stores may be lost\.\nNot used for this set: g, h\.\nCreated the directories a, b, c\./,
  );
});

test('reshape follows the stores, and otherwise changes only what it is told to', async () => {
  const { box, data } = await stored(DISKS.slice(0, 4), { code: 'rs', n: 4, k: 2, matrix: 'cauchy' });
  const specAfter = (command) => box.ok(`${command} --json`).json.spec;
  expect(specAfter(`reshape ${OPERANDS}`)).toEqual({ code: 'rs', n: 6, k: 4, matrix: 'cauchy' });
  expect(box.ok(`reshape ${OPERANDS} --all --code clay -k 3`).out).toContain('has been replaced');
  const before = box.snapshot('mnt');
  expect(specAfter(`reshape ${OPERANDS} --set db -o a -o b`)).toEqual({ code: 'clay', n: 6, k: 3, d: 5 });
  expect(box.snapshot('mnt')).toEqual(before);
  expect(DISKS.flatMap((disk) => box.list(disk))).toEqual(indices(6).map((at) => `db.${at}.shard`));
  expectBytes(box.ok('decode b -o -').bytes, data);
});

test.runIf(FULL_RUN)('reshape keeps a secret a secret, with its mode', async () => {
  const { box } = await stored(['s'], { code: 'ramp', n: 5, k: 3, privacy: 1 });
  expect(box.ok('reshape s --json').json.spec).toMatchObject({ code: 'ramp', n: 5, k: 3, privacy: 1 });
  expect(box.mode('s/db.0.shard')).toBe(0o600);
  expect(box.exits(3, 'reshape s --all --code rs').err).toContain('--allow-disclosure');
});

test.runIf(FULL_RUN).each([
  ['renameSync', 'shard$'],
  ['linkSync', ''],
  ['unlinkSync', '-2.shard$'],
])('reshape is killed at the fourth %s, and one whole set remains', async (call, path) => {
  const { box, data } = await stored(DISKS);
  const killed = box.run(`reshape ${OPERANDS} -k 5`, {
    faults: [{ call, path, after: 3, signal: 'SIGKILL' }],
  });
  expect(killed.signal).toBe('SIGKILL');
  const whole = box.run(`list ${OPERANDS} --json`).json.sets.find(({ shards }) => shards === 6);
  box.ok(`reshape ${OPERANDS} -k 5 --set ${whole.set} --force`);
  expectBytes(box.ok(`decode ${OPERANDS} -o -`).bytes, data);
});
