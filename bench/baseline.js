// The baseline is a build of the latest release, made from this repository's history. Nothing may be slower than it.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, renameSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

/** The latest release. */
const COMMIT = '5f685e9af1c5508c484cd32ff22f8bcd438d9e12';
const SOURCES = ['assembly', 'bindings', 'scripts', 'asconfig.json', 'package*.json', 'tsconfig.json'];

const ROOT = fileURLToPath(new URL('..', import.meta.url));
const BUILT = join(ROOT, 'bench/build', COMMIT);

/** The path of a file in the baseline's dist/, or `undefined` if the baseline is not built. */
export function inBaseline(name) {
  return existsSync(BUILT) ? join(BUILT, name) : undefined;
}

/** Builds the baseline once, with this checkout's compilers. */
export function buildBaseline() {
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
    console.error(`Skipping the baseline, which needs git, tar and the whole history: ${error.message}`);
  } finally {
    rmSync(source, { recursive: true, force: true });
  }
}
