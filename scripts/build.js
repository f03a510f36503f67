// Builds dist/: the Wasm kernels, then the bundles and their type declarations.
import { execFileSync } from 'node:child_process';
import { copyFileSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { buildWasm } from './build-wasm.js';

/** The Node entry imports the main bundle rather than a copy of it, so there is one ShardError class. */
const shareMainBundle = {
  name: 'share-main-bundle',
  setup: (bundler) =>
    bundler.onResolve({ filter: /\/index\.js$/ }, ({ resolveDir, path }) =>
      resolve(resolveDir, path) === resolve('bindings/index.js')
        ? { path: './index.js', external: true }
        : undefined,
    ),
};

const importWasmFiles = {
  name: 'import-wasm-files',
  setup(bundler) {
    const path = resolve('bindings/engine/wasm-modules.workerd.ts');
    bundler.onResolve({ filter: /\/wasm-modules\.js$/ }, () => ({ path }));
    bundler.onResolve({ filter: /\.wasm$/ }, () => ({ external: true }));
  },
};

/** Each entry point is one file, which loads fastest. Bundlers drop its unused parts statement by statement. */
function bundle(entryPoint, outfile, options) {
  return build({
    entryPoints: [entryPoint],
    outfile,
    bundle: true,
    format: 'esm',
    target: 'es2022',
    logLevel: 'warning',
    ...options,
  });
}

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
rmSync('dist', { recursive: true, force: true });

await buildWasm();

await Promise.all([
  bundle('bindings/index.ts', 'dist/index.js'),
  bundle('bindings/index.ts', 'dist/shardmend.min.js', { minify: true }),
  bundle('bindings/index.ts', 'dist/workerd/index.js', { plugins: [importWasmFiles] }),
  bundle('bindings/node/index.ts', 'dist/node.js', { platform: 'node', plugins: [shareMainBundle] }),
  // The command has its own copy of the library, as its threads use parts that are not exported.
  bundle('bindings/cli/main.ts', 'dist/cli.js', { platform: 'node' }),
  bundle('bindings/node/worker.ts', 'dist/worker.js', { platform: 'node' }),
]);
// Comments slow the import: one character beyond ASCII makes V8 hold the whole text as UTF-16.
const commented = readFileSync('dist/index.js', 'utf8');
writeFileSync('dist/index.js', commented.replace(/^ *(\/\/.*|\/\*\*[\s\S]*?\*\/)\n/gm, ''));

for (const file of readdirSync('build').filter((name) => name.endsWith('.wasm')))
  copyFileSync(`build/${file}`, `dist/workerd/${file}`);

execFileSync(process.execPath, ['node_modules/typescript/bin/tsc', '--emitDeclarationOnly'], {
  stdio: 'inherit',
});
