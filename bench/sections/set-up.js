// First calls, each in a new process.
import { execFileSync } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { inBaseline } from '../baseline.js';
import { figure, table } from '../report.js';

const SCRIPT = fileURLToPath(new URL('../build/first-call.js', import.meta.url));
const IMPORT = 'const { reedSolomon, algebraicGeometry } = await import(process.argv[2]);';

const agCode = (n, k) =>
  `const codec = algebraicGeometry({ n: ${n}, k: ${k} }); codec.planRepair({ lost: [3] }); codec.encode(new Uint8Array(${k}));`;

const FIRST_ENCODE = `${IMPORT} reedSolomon({ n: 14, k: 10 }).encode(new Uint8Array(1024));`;

// A title, the code that runs before the clock starts, the code that is timed, the number of runs, and the entry.
// The baseline always uses its main entry.
const TASKS = [
  ['Import `shardmend/codecs`, and encode a first 1 KiB', '', FIRST_ENCODE, 31, 'codecs.js'],
  ['Import `shardmend`, and encode a first 1 KiB', '', FIRST_ENCODE, 21],
  [
    'Build rs (14,10) and plan a trace repair',
    IMPORT,
    'reedSolomon({ n: 14, k: 10 }).planRepair({ lost: [3] });',
    11,
  ],
  ['Build ag (512,256), plan a repair and encode', IMPORT, agCode(512, 256), 5],
  ['Build ag (4096,2048), plan a repair and encode', IMPORT, agCode(4096, 2048), 3],
];

export default async function setUp(harness) {
  mkdirSync(new URL('../build', import.meta.url), { recursive: true });
  const rows = [];
  for (const [name, before, task, rounds, entry = 'index.js'] of TASKS) {
    const script = `${before} const start = performance.now(); ${task}
      console.log(JSON.stringify([performance.now() - start, process.resourceUsage().maxRSS]));`;
    writeFileSync(SCRIPT, script);
    let peak = 0;
    const cases = () =>
      harness.both((_, isBaseline) => ({
        run() {
          const library = isBaseline
            ? pathToFileURL(inBaseline('index.js'))
            : new URL(`../../dist/${entry}`, import.meta.url);
          const [time, kilobytes] = JSON.parse(execFileSync(process.execPath, [SCRIPT, library.href]));
          if (!isBaseline) peak = Math.max(peak, 1024 * kilobytes);
          return 1 / time;
        },
      }));
    const rate = await harness.measure(name, cases, { rounds });
    if (rate) rows.push([name, figure(1 / rate.run), figure(peak / 1e6)]);
  }
  return { tables: [table(['In a new process', 'ms', 'Peak memory, MB'], rows)] };
}
