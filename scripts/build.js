// Builds dist/: the Wasm kernels, the ES modules, the same as CommonJS, and the type declarations.
import { execFileSync } from 'node:child_process';
import { copyFileSync, cpSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { buildWasm } from './build-wasm.js';

const PORTABLE_ENTRIES = {
  index: 'bindings/index.ts',
  codecs: 'bindings/codec/index.ts',
  stores: 'bindings/stores/index.ts',
};
const NODE_ENTRIES = {
  node: 'bindings/node/index.ts',
  cli: 'bindings/cli/main.ts',
  'shardmend-worker': 'bindings/node/worker.ts',
};

/** The options of every output. The source maps point to bindings/, which is published too. */
const OUTPUT = { target: 'es2022', sourcemap: true, sourcesContent: false, logLevel: 'warning' };

/** What several entries use goes into chunks that they share. A few files load much faster than hundreds. */
const MODULES = { ...OUTPUT, bundle: true, splitting: true, format: 'esm', packages: 'external' };

/** An injected file comes first in its chunk, and so in a user's bundle, where the kernels compress 0.7 KB better. */
const KERNELS_FIRST = { inject: ['build/wasm.js'] };

function buildModules() {
  const entryPoints = { ...PORTABLE_ENTRIES, ...NODE_ENTRIES };
  return build({ ...MODULES, ...KERNELS_FIRST, entryPoints, outdir: 'dist', platform: 'neutral' });
}

/** esbuild shares chunks only among ES modules, so those are translated one by one. */
async function buildCommonJs() {
  const modules = readdirSync('dist').filter((name) => name.endsWith('.js') && name !== 'cli.js');
  await build({
    ...OUTPUT,
    entryPoints: modules.map((name) => `dist/${name}`),
    outdir: 'dist/cjs',
    format: 'cjs',
    platform: 'node',
    treeShaking: true,
    inject: ['scripts/build-import-meta.js'],
    // Jest runs `import()` only behind a flag.
    supported: { 'dynamic-import': false },
  });
  writeFileSync('dist/cjs/package.json', '{ "type": "commonjs", "sideEffects": false }\n');
}

function buildSingleFile() {
  const entryPoints = { 'shardmend.min': PORTABLE_ENTRIES.index };
  return build({ ...MODULES, entryPoints, outdir: 'dist', splitting: false, minify: true });
}

/** workerd compiles no bytes at run time, so this build imports the kernels as files. */
async function buildForWorkerd() {
  const importWasmFiles = {
    name: 'import-wasm-files',
    setup(bundler) {
      const path = resolve('bindings/engine/wasm-modules.workerd.ts');
      bundler.onResolve({ filter: /\/wasm-modules\.js$/ }, () => ({ path }));
      bundler.onResolve({ filter: /\.wasm$/ }, () => ({ external: true }));
    },
  };
  await build({
    ...MODULES,
    entryPoints: PORTABLE_ENTRIES,
    outdir: 'dist/workerd',
    plugins: [importWasmFiles],
  });
  for (const name of readdirSync('build')) {
    if (name.endsWith('.wasm')) copyFileSync(`build/${name}`, `dist/workerd/${name}`);
  }
}

/** TypeScript takes a declaration's module format from the nearest package.json, so CommonJS has a copy. */
function buildDeclarations() {
  const tsc = 'node_modules/typescript/bin/tsc';
  execFileSync(process.execPath, [tsc, '--emitDeclarationOnly'], { stdio: 'inherit' });
  cpSync('dist/types', 'dist/cjs', { recursive: true });
}

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
rmSync('dist', { recursive: true, force: true });

await buildWasm();
await buildModules();
await buildCommonJs();
await Promise.all([buildSingleFile(), buildForWorkerd()]);
buildDeclarations();
