// Checks that other runtimes give this Node's bytes for every code, on every engine they have, and that
// their streams, files and the command work. Prints a Markdown table. Arguments choose runtimes by name.
// Bun, Deno, workerd and the latest Node come from npm, into a temporary folder. Chromium and Firefox are those on
// the PATH.
import assert from 'node:assert/strict';
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { copyFileSync, mkdirSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { json } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import { buildSync } from 'esbuild';
import * as shardmend from 'shardmend';
import { exercise, makeInputs } from '../test/browser/exercise.js';
import { findChromium, findProgram, launchChromium, serve } from '../test/support/browser.js';
import { readRecipes, writeFiles } from '../test/support/recipes.js';
import { checkUnderWine } from './wine.js';

const ROOT = fileURLToPath(new URL('..', import.meta.url));
const TIMEOUT = 300_000;
const RUNTIME_PACKAGES = ['bun', 'deno', 'workerd', 'node'];

/** Keeps Firefox from calling its own services: it looks up no names, and loopback needs none. */
const FIREFOX_PREFERENCES = `
  user_pref("network.dns.disabled", true);
  user_pref("network.captive-portal-service.enabled", false);
  user_pref("network.connectivity-service.enabled", false);`;

const project = mkdtempSync(join(tmpdir(), 'shardmend-'));
const installed = (name) => join(project, 'node_modules/.bin', name);
const cli = join(project, 'node_modules/shardmend/dist/cli.js');
const asked = process.argv.slice(2).map((name) => name.toLowerCase());
const isAsked = (name) => asked.length === 0 || asked.some((start) => name.toLowerCase().startsWith(start));

function run(program, args, cwd = project) {
  const env = { ...process.env, DENO_NO_UPDATE_CHECK: '1', DO_NOT_TRACK: '1' };
  return execFileSync(program, args, { cwd, env, encoding: 'utf8', timeout: TIMEOUT, stdio: 'pipe' });
}

function setUpProject(inputs) {
  run('npm', ['pack', '--pack-destination', project], ROOT);
  const [tarball] = readdirSync(project);
  for (const path of ['test/browser/exercise.js', 'scripts/runtimes-web.js', 'scripts/runtimes-files.js']) {
    copyFileSync(join(ROOT, path), join(project, basename(path)));
  }
  const report = (library) => `
    import * as shardmend from '${library}';
    import { exercise } from './exercise.js';
    import { checkWebStreams } from './runtimes-web.js';
    async function report() {
      await checkWebStreams(shardmend);
      return JSON.stringify(await exercise(shardmend, ${JSON.stringify(inputs)}));
    }`;
  writeFiles(project, {
    'package.json': '{ "type": "module" }',
    'main.js': `${report('shardmend')} console.log(await report());`,
    'edge.ts': readRecipes()['edge.ts'],
    'workerd.js': `${report('shardmend')}
      import edge from './edge.ts';
      import { StoreError } from 'shardmend/stores';
      export default { async test() {
        if (typeof StoreError !== 'function') throw new Error('shardmend/stores did not load');
        const response = await edge.fetch(new Request('http://127.0.0.1', { method: 'POST', body: '12345678' }));
        const { sizes } = await response.json();
        if (sizes.join() !== '2,2,2,2,2,2') throw new Error('the recipe gave ' + sizes);
        console.log(await report());
      } };`,
    'index.html': '<!doctype html><script type="module" src="page.js"></script>',
    'page.js': `${report('./node_modules/shardmend/dist/index.js')}
      const body = await report().catch((error) => JSON.stringify({ error: String(error) }));
      fetch('/report', { method: 'POST', body });`,
  });
  run('npm', ['install', '--no-audit', '--no-fund', `./${tarball}`, ...RUNTIME_PACKAGES]);
}

/** `command` runs a script in a runtime that has files. */
function inProgram(...command) {
  const [program, ...args] = command;
  const newFolder = () => mkdtempSync(join(project, 'work-'));
  run(program, [...args, join(project, 'runtimes-files.js')], newFolder());
  run(process.execPath, [join(ROOT, 'scripts/command-checks.js'), ...command, cli], newFolder());
  return JSON.parse(run(program, [...args, 'main.js']));
}

function inWorkerd(conditions) {
  const outdir = mkdtempSync(join(project, 'workerd-'));
  const entryPoints = [join(project, 'workerd.js')];
  buildSync({ entryPoints, outdir, conditions, bundle: true, format: 'esm', loader: { '.wasm': 'copy' } });
  const wasm = readdirSync(outdir).filter((name) => name.endsWith('.wasm'));
  const modules = [
    '(name = "workerd.js", esModule = embed "workerd.js")',
    ...wasm.map((name) => `(name = "${name}", wasm = embed "${name}")`),
  ];
  writeFiles(outdir, {
    'config.capnp': `using Workerd = import "/workerd/workerd.capnp";
      const config :Workerd.Config = (services = [
        (name = "main", worker = (compatibilityDate = "2025-01-01", modules = [${modules}])),
      ]);`,
  });
  return JSON.parse(run(installed('workerd'), ['test', join(outdir, 'config.capnp')]));
}

/** `visit` opens a URL, and resolves to a function that closes the browser. */
async function inBrowser(visit) {
  const inbox = new EventTarget();
  const receive = async (request, response) => {
    inbox.dispatchEvent(new MessageEvent('report', { data: await json(request) }));
    response.end();
  };
  const server = await serve(project, { routes: { '/report': receive } });
  let close;
  try {
    const reported = once(inbox, 'report', { signal: AbortSignal.timeout(TIMEOUT) });
    close = await visit(server.url);
    return (await reported)[0].data;
  } finally {
    await close?.();
    await server.close();
  }
}

async function visitInChromium(url) {
  const browser = await launchChromium();
  await (await browser.newPage()).goto(url);
  return () => browser.close();
}

function visitInFirefox(program, url) {
  const profile = join(project, 'firefox');
  mkdirSync(profile);
  writeFiles(profile, { 'user.js': FIREFOX_PREFERENCES });
  const firefox = spawn(program, ['--headless', '--no-remote', '--profile', profile, url], {
    stdio: 'ignore',
  });
  const exited = once(firefox, 'exit');
  return () => {
    firefox.kill();
    return exited;
  };
}

/** Each runtime's name, its program, and how to get a report from it. */
const RUNTIMES = [
  ['Node', process.execPath, inProgram],
  ['Node', installed('node'), inProgram],
  ['Bun', installed('bun'), inProgram],
  ['Deno', installed('deno'), (program) => inProgram(program, 'run', '-A')],
  ['workerd', installed('workerd'), () => inWorkerd(['workerd'])],
  ['workerd, without the condition', installed('workerd'), () => inWorkerd([])],
  ['Chromium', findChromium(), () => inBrowser(visitInChromium)],
  [
    'Firefox',
    findProgram(['firefox-esr', 'firefox']),
    (program) => inBrowser((url) => visitInFirefox(program, url)),
  ],
];

async function checkedRow(name, program, getReport, digests) {
  const { error, available, attempts } = await getReport(program);
  assert.ifError(error);
  for (const engine of available) assert.deepEqual(attempts[engine], { ran: [engine], digests });
  const [version] = run(program, ['--version']).match(/\d[\w.-]+/);
  const [chosen, ...others] = available.map((engine) => `\`${engine}\``);
  return `| ${name} | ${version} | ${chosen} | ${others.join(', ')} |`;
}

try {
  const inputs = await makeInputs(shardmend);
  const { digests } = (await exercise(shardmend, inputs)).attempts.js;
  setUpProject(inputs);
  console.log('| Runtime | Version | Engine chosen | Also ran |\n|---|---|---|---|');
  for (const [name, program, getReport] of RUNTIMES.filter(([name]) => isAsked(name))) {
    try {
      if (program) console.log(await checkedRow(name, program, getReport, digests));
      else console.error(`${name} was not found, and is skipped.`);
    } catch (error) {
      console.error(`${name} failed: ${error.message}`);
      process.exitCode = 1;
    }
  }
  if (isAsked('Wine')) console.log(`\n${checkUnderWine(cli) ?? 'Wine was not found, and is skipped.'}`);
} finally {
  rmSync(project, { recursive: true });
}
