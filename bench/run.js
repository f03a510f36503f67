// Usage: npm run bench -- [SECTION... | all] [--quick] [--only PATTERN] [--save]
// Prints Markdown tables. With --save they also replace their sections of docs/performance.md and results.md.
// Those pages lead with a current Node. Node 20 saves only the few sections that have a place of their own for it.
//
// A section is a file in sections/, whose default export takes a `Harness`. It returns `tables` for the
// page, and may add a `chart` for it, and `ratios` that are only printed.
import { spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { cpus } from 'node:os';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { parseArgs } from 'node:util';
import { buildBaseline, inBaseline } from './baseline.js';
import { Harness } from './harness.js';
import { ratioTable } from './report.js';

const SECTIONS = [
  'objects',
  'shapes',
  'engines',
  'kernels',
  'wide',
  'codes',
  'repair',
  'degraded',
  'set-up',
  'files',
  'encryption',
  'link',
  'chromium',
  'chromium-codes',
  'browser-files',
];

const IS_NODE_20 = process.versions.node.startsWith('20.');

const pathTo = (file) => fileURLToPath(new URL(file, import.meta.url));

const PAGES = ['../docs/performance.md', 'results.md'].map(pathTo);

function save(name, text) {
  const marked = new RegExp(
    `(<!-- bench: ${name}${IS_NODE_20 ? ' on Node 20' : ''} -->\n)[^]*?(<!-- end -->)`,
  );
  const path = PAGES.find((page) => marked.test(readFileSync(page, 'utf8')));
  if (!path) return console.error(`Not saved: no page has a place for "${name}" on this Node`);
  writeFileSync(
    path,
    readFileSync(path, 'utf8').replace(marked, (_, start, end) => `${start}${text}\n${end}`),
  );
  // The linter wants the columns of tables lined up.
  spawnSync('npx', ['biome', 'format', '--write', path], { stdio: 'ignore' });
}

async function runSection(name, options) {
  const baseline = inBaseline('index.js');
  const { rivalCases, isalCases } = await import('./rivals.js');
  const subjects = {
    library: await import('../dist/index.js'),
    baseline: baseline && (await import(pathToFileURL(baseline))),
    rivals: rivalCases,
    isal: isalCases,
    isNode20: IS_NODE_20,
  };
  const harness = new Harness(subjects, options);
  const result = await (await import(`./sections/${name}.js`)).default(harness);
  if (!result) return;
  const { tables, ratios = [], chart } = result;
  const printed = [
    ratioTable('Speed', ratios),
    ratioTable('Speed over the latest release', harness.comparisons),
  ];
  console.log(['', `## ${name}`, ...tables, ...printed.filter(Boolean)].join('\n\n').slice(1));
  if (options.save) save(name, tables.join('\n\n'));
  if (options.save && chart && !IS_NODE_20) writeFileSync(pathTo('../docs/performance.svg'), chart);
}

/** Each section gets a process of its own, with one pool thread, and relaxed SIMD where Node 20 hides it. */
function startSections(names, options) {
  const unknown = names.find((name) => !SECTIONS.includes(name));
  if (unknown) throw new Error(`no section "${unknown}"; there are ${SECTIONS.join(', ')} and all`);
  if (options.save && (options.quick || options.only))
    throw new Error('--save needs whole, full-length sections');
  buildBaseline();
  const machine = `${cpus()[0].model.trim()}, ${cpus().length} cores, Node ${process.versions.node}`;
  console.log(machine);
  if (options.save) save('machine', `Measured on ${machine}.`);
  const flags = IS_NODE_20 ? ['--experimental-wasm-relaxed-simd'] : [];
  const env = { ...process.env, UV_THREADPOOL_SIZE: '1' };
  for (const name of names) {
    const args = [...flags, fileURLToPath(import.meta.url), '--child', JSON.stringify(options), name];
    if (spawnSync(process.execPath, args, { stdio: 'inherit', env }).status !== 0) process.exitCode = 1;
  }
}

const { values, positionals } = parseArgs({
  options: {
    save: { type: 'boolean' },
    quick: { type: 'boolean' },
    only: { type: 'string' },
    child: { type: 'string' },
  },
  allowPositionals: true,
});
if (values.child) await runSection(positionals[0], JSON.parse(values.child));
else if (positionals.includes('all')) startSections(SECTIONS, values);
else startSections(positionals.length > 0 ? positionals : ['objects'], values);
