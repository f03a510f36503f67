import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { testCases } from '../support/cases.js';
import { FULL_RUN } from '../support/scale.js';
import { sandbox } from './sandbox.js';

const COMMANDS = [
  'encode',
  'decode',
  'verify',
  'repair',
  'list',
  'remove',
  'info',
  'plan',
  'assist',
  'compare',
];
const read = (path) => readFileSync(new URL(`../../${path}`, import.meta.url), 'utf8');

test('help names every command, and the manual has every flag that help has', () => {
  const box = sandbox();
  const general = box.ok('--help').out;
  const manual = read('docs/cli.md');
  for (const command of COMMANDS) {
    expect(general).toContain(`\n  ${command} `);
    const help = box.ok(`${command} --help`).out;
    expect(help).toContain(`Usage: shardmend ${command}`);
    expect(Math.max(...help.split('\n').map((line) => line.length))).toBeLessThanOrEqual(100);
    for (const [flag] of help.matchAll(/--[a-z-]+/g)) expect(manual).toContain(flag);
  }
  expect(box.exits(3, '').err).toBe(general);
  expect(box.ok('--version').out).toBe(`${JSON.parse(read('package.json')).version}\n`);
});

testCases({
  always: [
    ['encrypt f', 'unknown command "encrypt"'],
    ['encode f -o s --froce', 'unknown option --froce'],
    ['encode f', 'missing -o DIR'],
    ['encode f -o s -n 1e1', '-n must be a whole number, got "1e1"'],
    ['encode f -o s --privacy 2', '--privacy does not apply to rs; it is for --code ramp'],
    ['encode f -o s --name ../f', '--name must be a file name'],
  ],
  inFullRun: [
    ['encode f -o --force', '-o needs a value'],
    ['encode f f -o s', 'expected one FILE, got 2'],
    ['encode f -o s -n 5 -n 6', '-n is given twice'],
    ['encode f -o s -n 257', 'from 2 to 256, got 257'],
    ['encode f -o s -k 20', 'without -n, n is 14'],
    ['encode f -o s --code lrc -n 14', 'which is 16 here'],
    ['encode f -o s --code msr -n 14 -k 10', 'clay'],
    ['encode f -o s --engine gpu', '--engine must be one of'],
    ['plan f --lost 0-99999999999', '--lost must be shard indices'],
    ['assist - --plan -', 'read only once'],
  ],
})('%s is bad usage', (command, message) => {
  const box = sandbox();
  box.write('f', 'data');
  const { out, err } = box.exits(3, command);
  expect(err).toContain(message);
  expect(out).toBe('');
  expect(box.list()).toEqual(['f']);
});

test('errors come as JSON too, and never among piped data', () => {
  const box = sandbox();
  expect(box.exits(3, 'encode --nope --json').json.error.code).toBe('USAGE');
  expect(box.exits(4, 'encode absent -o s --json').json.error).toEqual({
    code: 'ENOENT',
    message: 'cannot read absent: no such file or directory',
    details: { path: 'absent' },
  });
  const piped = box.exits(2, 'decode . -o - --json');
  expect(piped.out).toBe('');
  expect(JSON.parse(piped.err).error.code).toBe('NOT_A_SHARD');
});

test('control characters in file names are escaped', async () => {
  const box = sandbox();
  const name = 'a\x1b[2J\n\x9b\u202eb';
  const { paths } = await box.shards({ prefix: `s/${name}` });
  box.flip(paths[1]);
  expect(box.exits(1, 'verify s').out).toContain('s/a\\u001b[2J\\u000a\\u009b\\u202eb.1.shard');
  const report = box.exits(1, 'verify s --json');
  expect(report.out).toMatch(/^[ -~\n]*$/);
  expect(report.json.sources[1].name).toBe(paths[1]);
  expect(box.exits(4, ['info', name]).err).toMatch(/^[ -~]*\n$/);
});

test.runIf(process.platform === 'linux')('a terminal gets progress, but no binary data', async () => {
  const box = sandbox();
  await box.shards();
  const onTerminal = (script) => {
    box.write('script.sh', script.replaceAll('shardmend', '"$NODE" "$CLI"'));
    return box.shell('TERM=xterm script -qc "bash script.sh" /dev/null').out;
  };
  expect(onTerminal('shardmend decode s -o -; echo "status $?"')).toMatch(/is a terminal.*status 3/s);
  // The pause begins only once the command has taken most of the first part.
  const slowly = '{ head -c 8000000 /dev/zero; sleep 0.3; head -c 8000000 /dev/zero; }';
  // If reading has run ahead to the end of the pipe, the first line already has a bar and the total.
  expect(onTerminal(`${slowly} | shardmend encode - -o t`)).toMatch(
    /Encoding (\[[#.]+\] \d+% of )?[\d.]+ MiB.*\[KEncoded/s,
  );
});

test.runIf(FULL_RUN)('compare lists the codes that fit', () => {
  const box = sandbox();
  const { out } = box.ok('compare -n 6 -k 4');
  expect(out).toMatch(/^clay .* 2\.50 /m);
  expect(out).not.toMatch(/^msr /m);
  expect(JSON.stringify(box.ok('compare -n 6 -k 3 --json').json)).toContain('"msr"');
  box.exits(3, 'compare -n 4 -k 9');
});
