// Compiles the kernels. Writes a .wasm file for each engine, and build/wasm.js, which holds them as text.
// The text is hexadecimal because gzip then still finds the repeats in the code: base64 comes out 30% larger.
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { unrolledMatrices, unrolledSource } from './kernels/generate.js';

// The two engines differ in one instruction, so the package holds one binary and makes the other from it.
/** `i8x16.relaxed_swizzle`. */
const RELAXED_SWIZZLE = 'fd8002';
/** `i8x16.swizzle`, and a `nop` so that no length in the binary changes. */
const PLAIN_SWIZZLE = 'fd0e01';

/** The binary of the `relaxed-simd` engine, in hexadecimal. */
async function compile() {
  const { default: asc } = await import('assemblyscript/asc');
  const { error } = await asc.main([], { stdout: process.stdout, stderr: process.stderr });
  if (error) throw error;
  const binary = readFileSync('build/relaxed-simd.wasm', 'hex');
  const instructions = readFileSync('build/relaxed-simd.wat', 'utf8').match(/\.relaxed_\w+/g);
  const onlySwizzles = instructions.every((name) => name === '.relaxed_swizzle');
  if (!onlySwizzles || instructions.length !== binary.split(RELAXED_SWIZZLE).length - 1) {
    throw new Error('replacing the bytes of relaxed_swizzle would not give a correct build for plain SIMD');
  }
  return binary;
}

/** A line that changes whenever build/wasm.js could. */
function stampOf(generated) {
  const hash = createHash('sha256').update(JSON.stringify(generated));
  const sources = readdirSync('assembly').map((name) => `assembly/${name}`);
  const compiler = 'node_modules/assemblyscript/package.json';
  for (const path of [...sources, 'asconfig.json', compiler, 'scripts/build-wasm.js']) {
    hash.update(readFileSync(path));
  }
  return `// ${hash.digest('hex')}\n`;
}

/** Compiling is most of a build's time, so it is skipped when nothing has changed. */
export async function buildWasm() {
  const [source, matrices] = [unrolledSource(), unrolledMatrices()];
  const stamp = stampOf([source, matrices]);
  if (existsSync('build/wasm.js') && readFileSync('build/wasm.js', 'utf8').startsWith(stamp)) return;
  mkdirSync('build', { recursive: true });
  writeFileSync('build/unrolled.ts', source);
  const binary = await compile();
  writeFileSync('build/simd.wasm', binary.replaceAll(RELAXED_SWIZZLE, PLAIN_SWIZZLE), 'hex');

  const exported = Object.entries({
    RELAXED_SIMD: binary,
    RELAXED_SWIZZLE,
    PLAIN_SWIZZLE,
    UNROLLED_KERNELS: matrices,
  });
  const code = exported.map(([name, value]) => `export const ${name} = ${JSON.stringify(value)};\n`);
  const typeOf = (value) => (typeof value === 'string' ? 'string' : JSON.stringify(value));
  const types = exported.map(([name, value]) => `export declare const ${name}: ${typeOf(value)};\n`);
  writeFileSync('build/wasm.d.ts', types.join(''));
  writeFileSync('build/wasm.js', stamp + code.join(''));
}
