// The first release is a rival too: nothing may be slower than it. It is built from this repository's history.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, renameSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const COMMIT = 'f82525fbb985cd4cd6de2fd127506495c64f98fe';
const SOURCES = ['assembly', 'bindings', 'scripts', 'asconfig.json', 'package*.json', 'tsconfig.json'];

const ROOT = fileURLToPath(new URL('..', import.meta.url));
const BUILT = join(ROOT, 'bench/build', COMMIT);

/** The path of a file in its dist/, or `undefined` if it is not built. */
export function inFirstRelease(name) {
  return existsSync(BUILT) ? join(BUILT, name) : undefined;
}

/** Builds it once, with this checkout's compilers. */
export function buildFirstRelease() {
  if (existsSync(BUILT)) return;
  const source = `${BUILT}-source`;
  rmSync(source, { recursive: true, force: true });
  mkdirSync(source, { recursive: true });
  try {
    const archive = execFileSync('git', ['archive', COMMIT, ...SOURCES], { cwd: ROOT, maxBuffer: 2 ** 26 });
    execFileSync('tar', ['-x'], { cwd: source, input: archive });
    symlinkSync(join(ROOT, 'node_modules'), join(source, 'node_modules'), 'junction');
    execFileSync(process.execPath, ['scripts/build.js'], { cwd: source, stdio: 'inherit' });
    renameSync(join(source, 'dist'), BUILT);
  } catch (error) {
    console.error(`Skipping the first release, which needs git, tar and the whole history: ${error.message}`);
  } finally {
    rmSync(source, { recursive: true, force: true });
  }
}
