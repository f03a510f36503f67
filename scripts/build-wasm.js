// Compiles each target of asconfig.json, and writes build/wasm.js with each binary as a string.
import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';

async function compile(target) {
  const { default: asc } = await import('assemblyscript/asc');
  const { error } = await asc.main(['--target', target], { stdout: process.stdout, stderr: process.stderr });
  if (error) throw error;
  return readFileSync(`build/${target}.wasm`);
}

/** `fromText` in bindings/engine/wasm-modules.ts undoes this, and says why it is not base64. */
function toText(bytes) {
  const BASE = 80;
  const digit = (value) => String.fromCharCode(40 + value);
  const carry = (byte) => (byte < BASE ? '' : digit(BASE - 1 + Math.floor(byte / BASE)));
  return Array.from(bytes, (byte) => carry(byte) + digit(byte % BASE)).join('');
}

/** A line that changes whenever the kernels could. The lock file stands for the compiler. */
function stampOfSources() {
  const sources = readdirSync('assembly', { recursive: true })
    .filter((name) => /\.(ts|json)$/.test(name))
    .map((name) => `assembly/${name}`);
  const hash = createHash('sha256');
  for (const path of [...sources, 'asconfig.json', 'package-lock.json', 'scripts/build-wasm.js']) {
    hash.update(readFileSync(path));
  }
  return `// ${hash.digest('hex')}\n`;
}

/** Compiling is most of a build's time, so it is skipped when nothing has changed. */
export async function buildWasm() {
  const stamp = stampOfSources();
  if (existsSync('build/wasm.js') && readFileSync('build/wasm.js', 'utf8').startsWith(stamp)) return;
  let code = stamp;
  let declarations = '';
  for (const target of Object.keys(JSON.parse(readFileSync('asconfig.json', 'utf8')).targets)) {
    const name = target.toUpperCase().replaceAll('-', '_');
    code += `export const ${name} = ${JSON.stringify(toText(await compile(target)))};\n`;
    declarations += `export declare const ${name}: string;\n`;
  }
  writeFileSync('build/wasm.js', code);
  writeFileSync('build/wasm.d.ts', declarations);
}
