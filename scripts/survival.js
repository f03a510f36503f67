// How often 10 MB survives random bit flips in all of its files, for each code and for par2, as a Markdown table.
// Usage: npm run build && node scripts/survival.js [runs] [name or rate...], such as 5 rs16 ag 1e-4
// It is slow, and needs par2.
import { spawnSync } from 'node:child_process';
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import * as path from 'node:path';
import { join, ShardError, split } from '../dist/index.js';
import { same, withBitRot } from '../test/shards/support.js';
import { seeded } from '../test/support/random.js';

const USUAL_RATES = [1e-6, 1e-5, 3e-5, 1e-4, 3e-4, 1e-3];
const CODES = {
  rs: { code: 'rs', n: 14, k: 10 },
  rs16: { code: 'rs16', n: 140, k: 100 },
  clay: { code: 'clay', n: 14, k: 10 },
  lrc: { code: 'lrc' },
  ag: { code: 'ag', n: 56, k: 40 },
  msr: { code: 'msr', n: 12, k: 6 },
  mbr: { code: 'mbr', n: 14, k: 10 },
  ramp: { code: 'ramp', n: 6, k: 4, privacy: 1 },
};

const [count = '20', ...words] = process.argv.slice(2);
const runs = Number(count);
const isRate = (word) => Number(word) > 0 && Number(word) < 1;
const chosen = words.filter((word) => !isRate(word));
const rates = words.some(isRate)
  ? words
      .filter(isRate)
      .map(Number)
      .sort((a, b) => a - b)
  : USUAL_RATES;
const names = [...Object.keys(CODES), 'par2'];
if (!(Number.isInteger(runs) && runs > 0 && chosen.every((name) => names.includes(name)))) {
  throw new RangeError(`usage: node scripts/survival.js [runs] [${names.join(' | ')} | rate]...`);
}
const data = seeded(1).bytes(10_000_000);

/** A contender has `files`, and `recover`, which gives the data from damaged ones, or `undefined`. */
async function shardmend(code) {
  const { code: name, ...shape } = code;
  const refused = (error) => (error instanceof ShardError ? undefined : Promise.reject(error));
  return {
    title: `\`${name}\` ${Object.entries(shape)
      .map(([key, value]) => `${key}=${value}`)
      .join(' ')}`,
    files: await split(data, code),
    recover: (files) => join(files).catch(refused),
  };
}

function par2(folder) {
  const run = (...args) => {
    const { status, error } = spawnSync('par2', args, { cwd: folder });
    if (error) throw new Error('par2 must be installed', { cause: error });
    return status === 0;
  };
  const fill = (files) => {
    for (const name of fs.readdirSync(folder)) fs.rmSync(path.join(folder, name));
    for (const [name, bytes] of files) fs.writeFileSync(path.join(folder, name), bytes);
  };
  const read = (name) => fs.readFileSync(path.join(folder, name));
  fill([['data', data]]);
  if (!run('create', '-q', '-t1', '-r40', 'data')) throw new Error('par2 create failed');
  const names = fs.readdirSync(folder);
  return {
    title: '`par2 -r40`',
    files: names.map(read),
    recover(files) {
      fill(names.map((name, at) => [name, files[at]]));
      return run('repair', '-q', '-t1', 'data.par2') ? read('data') : undefined;
    },
  };
}

async function row({ title, files, recover }) {
  const stored = files.reduce((total, file) => total + file.length, 0) / data.length;
  const cells = [];
  for (const rate of rates) {
    const random = seeded(Math.round(1 / rate));
    let [survived, slowest] = [0, 0];
    // More damage than was never survived is not tried.
    for (let run = 0; run < runs && !['0', '–'].includes(cells.at(-1)); run++) {
      const damaged = files.map((file) => withBitRot(file, rate, random));
      const start = performance.now();
      const result = await recover(damaged);
      if (!result) continue;
      slowest = Math.max(slowest, performance.now() - start);
      if (!same(result, data)) throw new Error(`${title} gave wrong bytes`);
      survived++;
    }
    const none = ['0', '–'].includes(cells.at(-1)) ? '–' : '0';
    cells.push(survived > 0 ? `${survived} (${(slowest / 1000).toFixed(2)} s)` : none);
  }
  console.log(`| ${title} | ${stored.toFixed(2)}× | ${cells.join(' | ')} |`);
}

console.log(`Recovered of ${runs}, and the slowest recovery, by the share of bits flipped:\n`);
console.log(`| Code | Stored | ${rates.map((rate) => rate.toExponential()).join(' | ')} |`);
console.log(`|---|--:|${'--:|'.repeat(rates.length)}`);
const folder = fs.mkdtempSync(path.join(tmpdir(), 'survival-'));
try {
  for (const name of chosen.length > 0 ? chosen : names)
    await row(name in CODES ? await shardmend(CODES[name]) : par2(folder));
} finally {
  fs.rmSync(folder, { recursive: true });
}
