// The package as users get it: packed from a copy of the sources, and installed outside the checkout.

import { execFile } from 'node:child_process';
import { cpSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { gzipSync } from 'node:zlib';
import * as esbuild from 'esbuild';
import * as vite from 'vite';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { testCases } from '../support/cases.js';
import { ROOT } from '../support/folders.js';
import { OFFLINE_ENV } from '../support/processes.js';
import { seeded } from '../support/random.js';
import { readRecipes, writeFiles } from '../support/recipes.js';
import { FULL_RUN } from '../support/scale.js';
import { expectBytes } from '../support/shards.js';

const NOT_SOURCES = /^(\.git|node_modules|dist|build|bench)$/;
const MAX_REED_SOLOMON_GZIPPED = 40_000;
const DEPENDENCIES = Object.keys(JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8')).dependencies);

const ROUND_TRIP = `
  const codec = reedSolomon({ n: 6, k: 4 }, { engine: 'simd' });
  const [, , ...rest] = codec.encode(new TextEncoder().encode('round trip'));
  console.log(new TextDecoder().decode(codec.decode([null, null, ...rest], 10)));`;
const APP = `import { reedSolomon } from 'shardmend'; ${ROUND_TRIP}`;

/** Where Node can require ES modules, it would not load the CommonJS build. */
const AS_COMMONJS = process.features.require_module ? ['--no-experimental-require-module'] : [];

let scratch;
let tarball;
let project;

/** Only the full run installs from a registry. */
const env = FULL_RUN ? process.env : OFFLINE_ENV;

async function run(cwd, program, ...args) {
  try {
    return (await promisify(execFile)(program, args, { cwd, env })).stdout.trim();
  } catch (error) {
    throw new Error(`${error.message}\n${error.stdout}`);
  }
}

const node = (cwd, ...args) => run(cwd, process.execPath, ...args);
const tool = (name) => join(ROOT, 'node_modules/.bin', name);

function newFolder(name, files = {}) {
  const folder = join(scratch, name);
  mkdirSync(folder);
  writeFiles(folder, files);
  return folder;
}

/** Packing builds, and other tests are reading the checkout's own build. */
function copySources(name) {
  const folder = newFolder(name);
  for (const entry of readdirSync(ROOT).filter((entry) => !NOT_SOURCES.test(entry))) {
    cpSync(join(ROOT, entry), join(folder, entry), { recursive: true });
  }
  return folder;
}

async function install(name, specifier) {
  const folder = newFolder(name, { 'package.json': '{ "type": "module" }', 'app.js': APP });
  // With these in place, npm needs no registry.
  for (const name of DEPENDENCIES) {
    cpSync(join(ROOT, 'node_modules', name), join(folder, 'node_modules', name), { recursive: true });
  }
  await run(folder, 'npm', 'install', '--prefer-offline', '--no-audit', '--no-fund', specifier);
  return folder;
}

async function expectLibraryAndCommand(folder) {
  expect(await node(folder, 'app.js')).toBe('round trip');

  const data = seeded(2).bytes(100_000);
  writeFiles(folder, { data });
  const command = join(folder, 'node_modules/.bin/shardmend');
  await run(folder, command, 'encode', 'data', '-o', 'shards');
  for (const index of ['00', '03', '07', '12']) rmSync(join(folder, `shards/data.${index}.shard`));
  await run(folder, command, 'decode', 'shards', '-o', 'decoded');
  expectBytes(readFileSync(join(folder, 'decoded')), data);
}

/** Saves a second build. npm would run `prepare` even with --ignore-scripts. */
function reuseBuild(sources) {
  // npm's time goes by the number of files, and only editors read the maps of the declarations.
  const filter = (path) => !path.endsWith('.d.ts.map');
  cpSync(join(ROOT, 'dist'), join(sources, 'dist'), { recursive: true, filter });
  cpSync(join(ROOT, 'build/wasm.js'), join(sources, 'build/wasm.js'));
  const manifest = JSON.parse(readFileSync(join(sources, 'package.json'), 'utf8'));
  delete manifest.scripts.prepare;
  writeFiles(sources, { 'package.json': JSON.stringify(manifest) });
}

beforeAll(async () => {
  scratch = mkdtempSync(join(tmpdir(), 'shardmend-'));
  const sources = copySources('sources');
  if (FULL_RUN) symlinkSync(join(ROOT, 'node_modules'), join(sources, 'node_modules'));
  else reuseBuild(sources);
  await run(sources, 'npm', 'pack', '--pack-destination', scratch);
  tarball = join(
    scratch,
    readdirSync(scratch).find((name) => name.endsWith('.tgz')),
  );
  project = await install('project', tarball);
});
afterAll(() => rmSync(scratch, { recursive: true }));

describe('installed from a tarball', () => {
  test('the library and the command work', () => expectLibraryAndCommand(project));

  test('it brings only its own dependencies', () => {
    const installed = readdirSync(join(project, 'node_modules')).filter((name) => name[0] !== '.');
    expect(installed).toEqual([...DEPENDENCIES, 'shardmend'].sort());
  });

  test.runIf(FULL_RUN)(
    'the entries and the command share one copy of each source, and the main entry has only its own',
    () => {
      const sourcesOf = (entry) => {
        const entryPoints = [join(project, 'node_modules/shardmend/dist', entry)];
        const options = { bundle: true, write: false, metafile: true, platform: 'node', format: 'esm' };
        return Object.keys(
          esbuild.buildSync({ ...options, entryPoints, absWorkingDir: project }).metafile.inputs,
        );
      };
      const mapped = (files) =>
        files.flatMap((file) => JSON.parse(readFileSync(join(project, `${file}.map`), 'utf8')).sources);
      const all = new Set(['index.js', 'stores.js', 'node.js', 'cli.js'].flatMap(sourcesOf));
      const sources = mapped([...all].filter((file) => file.includes('/shardmend/')));
      expect(sources).toContain('../bindings/errors.ts');
      expect(sources.filter((source, at) => sources.indexOf(source) !== at)).toEqual([]);

      const main = sourcesOf('index.js');
      expect(main.filter((file) => !file.includes('/shardmend/'))).toEqual([]);
      expect(mapped(main).filter((source) => /bindings\/(stores|node|cli)\//.test(source))).toEqual([]);
    },
  );

  test('shardmend/codecs loads one file besides itself, with no code for shard files', async () => {
    const entryPoints = [join(project, 'node_modules/shardmend/dist/codecs.js')];
    const options = { entryPoints, bundle: true, write: false, metafile: true, ignoreAnnotations: true };
    const files = Object.keys(esbuild.buildSync({ ...options, absWorkingDir: project }).metafile.inputs);
    expect(files.length).toBe(2);
    const sources = files.flatMap(
      (file) => JSON.parse(readFileSync(join(project, `${file}.map`), 'utf8')).sources,
    );
    const directories = new Set(
      sources.map((source) => source.match(/bindings\/(\w+)\//)?.[1]).filter(Boolean),
    );
    expect([...directories].sort()).toEqual(['algebra', 'codec', 'codes', 'engine', 'repair']);
  });

  test.each(['await import', 'require'])(
    'shardmend/codecs has the functions of shardmend, by %s',
    async (load) => {
      const script = `(async () => {
      const { reedSolomon } = ${load}('shardmend/codecs'); ${ROUND_TRIP}
      console.log(reedSolomon === (${load}('shardmend')).reedSolomon);
    })()`;
      expect(await node(project, ...AS_COMMONJS, '-e', script)).toBe('round trip\ntrue');
    },
  );

  test.runIf(process.features.require_module)('require gives the same module as import', async () => {
    const script = `const { reedSolomon } = require('shardmend'); require('shardmend/node'); ${ROUND_TRIP}
      import('shardmend').then((imported) => console.log(imported.reedSolomon === reedSolomon));`;
    expect(await node(project, '-e', script)).toBe('round trip\ntrue');
  });

  test('CommonJS has the same exports, and either ShardError knows the errors of both', async () => {
    const script = `(async () => {
      const assert = require('node:assert');
      for (const entry of ['shardmend', 'shardmend/codecs', 'shardmend/stores', 'shardmend/node']) {
        assert.deepEqual(Object.keys(require(entry)).sort(), Object.keys(await import(entry)));
      }
      const copies = [require('shardmend'), await import('shardmend')];
      assert.notEqual(copies[0].ShardError, copies[1].ShardError);
      for (const { join } of copies) {
        for (const { ShardError } of copies) {
          class Narrower extends ShardError {}
          const error = await join([]).catch((error) => error);
          assert(error instanceof ShardError && !(error instanceof Narrower));
          assert(new Narrower('UNDECODABLE', '') instanceof Narrower);
          assert(![new Error(), { ...error }, null, 1].some((other) => other instanceof ShardError));
        }
      }
      const { reedSolomon } = copies[0]; ${ROUND_TRIP}
    })()`;
    expect(await node(project, ...AS_COMMONJS, '-e', script)).toBe('round trip');
  });

  test.each([
    ['ES modules', "import('shardmend')"],
    ['CommonJS', "Promise.resolve(require('shardmend'))"],
  ])('a stack trace in %s leads to the line of the source', async (_, load) => {
    const script = `${load}.then((s) => s.reedSolomon({ n: 'six', k: 4 })).catch((e) => console.log(e.stack))`;
    const stack = await node(project, ...AS_COMMONJS, '--enable-source-maps', '-e', script);
    const [, path, line] = stack.match(/\((.+\.ts):(\d+):\d+\)/);
    expect(path).toContain(join('node_modules', 'shardmend', 'bindings'));
    expect(readFileSync(path, 'utf8').split('\n')[line - 1]).toContain('throw new');
  });

  // Where a worker cannot start, one thread does the work without a word.
  test.each(['await import', 'require'])('threads start from the library, loaded by %s', async (load) => {
    const script = `(async () => {
      const { directoryStore, fileSource } = ${load}('shardmend/node');
      const { encodeToStores } = ${load}('shardmend/stores');
      process.on('worker', (worker) => worker.on('message', () => console.log('a worker answered')));
      const options = { name: 'large', threads: 2, overwrite: true };
      await encodeToStores(await fileSource('large'), [directoryStore('.')], { code: 'rs', n: 3, k: 2 }, options);
    })()`;
    writeFiles(project, { large: new Uint8Array(2 ** 24) });
    expect(await node(project, ...AS_COMMONJS, '-e', script)).toBe('a worker answered');
  });

  test.runIf(FULL_RUN)('Jest needs no configuration, in its node and jsdom environments', async () => {
    // Spelt out with its at sign, Vitest would obey it too.
    const PRAGMA = 'jest-environment';
    const body = readFileSync(new URL('jest-case.cjs', import.meta.url), 'utf8');
    const folder = newFolder('project/jest', {
      'package.json': '{}',
      'node.test.js': body,
      'jsdom.test.js': `/** @${PRAGMA} jsdom */\n${body}`,
    });
    const flags = ['--json', '--runInBand', '--cacheDirectory', join(scratch, 'jest-cache')];
    const { numPassedTests, success } = JSON.parse(await run(folder, tool('jest'), ...flags));
    expect({ numPassedTests, success }).toEqual({ numPassedTests: 6, success: true });
  });

  test.runIf(FULL_RUN)('publint passes', () => run(ROOT, tool('publint'), 'run', tarball, '--strict'));

  test.runIf(FULL_RUN)('every entry has its types under node10, node16 and bundler resolution', () =>
    run(ROOT, tool('attw'), tarball, '--no-definitely-typed'),
  );
});

// This installs the development dependencies anew, which takes long and needs the registry.
test.runIf(FULL_RUN)(
  'installed from a git URL, the library and the command work',
  { timeout: 600_000 },
  async () => {
    const repository = copySources('repository');
    const git = (...args) =>
      run(repository, 'git', '-c', 'user.name=test', '-c', 'user.email=test@localhost', ...args);
    await git('init');
    await git('add', '.');
    await git('commit', '--no-gpg-sign', '-m', 'Sources');
    await expectLibraryAndCommand(await install('from-git', `git+${pathToFileURL(repository)}`));
  },
);

describe('the declarations', () => {
  const USES = `
    import { reedSolomon, split } from 'shardmend';
    import { type Codec, createCodec } from 'shardmend/codecs';
    export * as stores from 'shardmend/stores';
    export const codec: Codec = createCodec({ code: 'lrc' });
    export const shards: Uint8Array[] = reedSolomon({ n: 6, k: 4 }).encode(new Uint8Array(1));
    // @ts-expect-error: there is no such code.
    split(new Blob([]), { code: 'none' });
    // @ts-expect-error: a string is not bytes.
    split('text', { code: 'lrc' });`;
  const NODE_USES = `
    import { createReadStream, createWriteStream } from 'node:fs';
    import { splitStream } from 'shardmend';
    export * as node from 'shardmend/node';
    export * as stores from 'shardmend/stores';
    splitStream(createReadStream('in'), [createWriteStream('out')], { code: 'lrc' });`;
  const recipes = readRecipes();

  testCases({
    always: [
      ['a page', { lib: ['es2022', 'dom'], module: 'preserve' }, ['page.ts', 'download.ts', 'edge.ts']],
      ['CommonJS', { lib: ['es2022'], module: 'node16', types: ['node'] }, ['node.cts']],
    ],
    inFullRun: [
      ['a Worker', { lib: ['es2022', 'webworker'], module: 'preserve' }, ['worker.ts']],
      ['Node', { lib: ['es2022'], module: 'nodenext', types: ['node'] }, ['node.ts']],
    ],
  })('serve %s, with only its own globals', async (_, options, files) => {
    const typeRoots = [join(ROOT, 'node_modules/@types')];
    const compilerOptions = { strict: true, noEmit: true, types: [], typeRoots, ...options };
    const config = JSON.stringify({ compilerOptions, files: ['uses.ts', ...files] });
    writeFiles(project, {
      ...recipes,
      'uses.ts': USES,
      'node.ts': NODE_USES,
      'node.cts': NODE_USES,
      'tsconfig.json': config,
    });
    expect(await run(project, tool('tsc'))).toBe('');
  });
});

const BUNDLERS = {
  async esbuild(entry) {
    const options = { entryPoints: [entry], bundle: true, minify: true, format: 'esm', write: false };
    const { outputFiles, warnings } = await esbuild.build(options);
    expect(warnings).toEqual([]);
    return outputFiles.map((file) => file.text);
  },
  async vite(input) {
    const build = { write: false, rolldownOptions: { input } };
    return (await vite.build({ root: project, logLevel: 'warn', build })).output.map((file) => file.code);
  },
};

/** Strings that only one code, or the file format, holds. */
const MARKS = ['lrc', 'msr', 'mbr', 'clay', 'ramp', 'ag', 'reed-solomon-simd', 'trailer'];
const marksIn = (code) => MARKS.filter((mark) => new RegExp(`["'\`]${mark}["'\`]`).test(code));

describe.each(Object.entries(BUNDLERS))('bundled by %s', (name, bundle) => {
  async function bundled(source) {
    writeFiles(project, { 'entry.js': source });
    const files = await bundle(join(project, 'entry.js'));
    expect(files.length).toBe(1);
    return files[0];
  }

  test('it is one file, which runs Wasm elsewhere', async () => {
    const elsewhere = newFolder(name, { 'app.mjs': await bundled(APP) });
    expect(await node(elsewhere, 'app.mjs')).toBe('round trip');
  });

  test('reedSolomon alone leaves out the other codes and the file format', async () => {
    expect(marksIn(await bundled("import * as all from 'shardmend'; console.log(all);"))).toEqual(MARKS);
    const code = await bundled(APP);
    expect(marksIn(code)).toEqual([]);
    expect(gzipSync(code, { level: 9 }).length).toBeLessThan(MAX_REED_SOLOMON_GZIPPED);
  });

  test.runIf(FULL_RUN || name === 'esbuild').each([
    ['lrc', 'lrc'],
    ['clay', 'clay'],
    ['msr', 'msr'],
    ['mbr', 'mbr'],
    ['ramp', 'ramp'],
    ['algebraicGeometry', 'ag'],
  ])('%s alone leaves out the other codes', async (exported, mark) => {
    expect(
      marksIn(await bundled(`import { ${exported} } from 'shardmend'; console.log(${exported});`)),
    ).toEqual([mark]);
  });

  test('ShardError alone leaves out everything else', async () => {
    expect(
      (await bundled("import { ShardError } from 'shardmend'; console.log(ShardError);")).length,
    ).toBeLessThan(1500);
  });
});

test('Vite finds the Worker of the recipes by itself', async () => {
  const entry = "import { uploadInWorker } from './page.js'; console.log(uploadInWorker);";
  writeFiles(project, { ...readRecipes(), 'entry.js': entry });
  const build = { write: false, rolldownOptions: { input: join(project, 'entry.js') } };
  const { output } = await vite.build({ root: project, logLevel: 'warn', build });
  const [page, worker] = output;
  expect(page.code).toContain(worker.fileName);
  expect(worker.source).toContain('new WebAssembly.Module');
});

test.each(['shardmend', 'shardmend/codecs'])(
  'under workerd, %s imports as files the very kernels that it compiles elsewhere',
  async (entry) => {
    const outdir = newFolder(`workerd-${entry.replace('/', '-')}`);
    writeFiles(project, { 'edge-app.js': APP.replace('shardmend', entry) });
    const options = { bundle: true, format: 'esm', conditions: ['workerd'], loader: { '.wasm': 'copy' } };
    await esbuild.build({ ...options, entryPoints: { app: join(project, 'edge-app.js') }, outdir });
    const code = readFileSync(join(outdir, 'app.js'), 'utf8');
    expect(code).not.toContain('new WebAssembly.Module');
    const imported = Array.from(code.matchAll(/from "(.+\.wasm)"/g), ([, path]) =>
      readFileSync(join(outdir, path), 'hex'),
    );

    const printCompiled = `
    WebAssembly.validate = () => true;
    WebAssembly.Module = function (bytes) { console.log(Buffer.from(bytes).toString('hex')); };
    import('shardmend').then((shardmend) => shardmend.availableEngines());`;
    expect(new Set(imported).size).toBe(2);
    expect((await node(project, '-e', printCompiled)).split('\n')).toEqual(imported);
  },
);
