// Vitest's module runner turns each imported name into a getter, which slows hot loops severalfold. So the
// sources are transpiled file by file, and Node imports them itself.
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { buildWasm } from '../scripts/build-wasm.js';

const ROOT = fileURLToPath(new URL('..', import.meta.url));
const OUTPUT = 'build/modules';

/** Sends a test's imports from bindings/ to the transpiled files. */
export const alias = { find: /^(?:\.\.\/)+(bindings\/.*\.js)$/, replacement: `${ROOT}${OUTPUT}/$1` };

const transpile = () =>
  build({
    absWorkingDir: ROOT,
    entryPoints: ['bindings/**/*.ts', 'build/wasm.js'],
    outbase: '.',
    outdir: OUTPUT,
    target: 'es2022',
    sourcemap: true,
  });

export async function setup(project) {
  await buildWasm();
  await transpile();
  project.onTestsRerun(transpile);
}
