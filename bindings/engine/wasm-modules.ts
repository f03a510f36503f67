import { RELAXED_SIMD, SIMD } from '../../build/wasm.js';
import { fromHex } from '../bytes.js';

export type WasmEngineName = 'simd' | 'relaxed-simd';

const BASE = 80;
const ZERO = 40;

/**
 * Each byte is a digit in base 80, after one of three further digits if it is 80, 160 or 240 more than that.
 * The second build then costs little in gzip, which finds repeats only if they are the same text, as they
 * are not in base64, and within 32 KB, as they are not in hexadecimal.
 */
function fromText(text: string): Uint8Array<ArrayBuffer> {
  const bytes = new Uint8Array(text.length);
  let length = 0;
  for (let at = 0; at < text.length; at++) {
    const digit = text.charCodeAt(at) - ZERO;
    if (digit < BASE) bytes[length++] += digit;
    else bytes[length] = BASE * (digit - BASE + 1);
  }
  return bytes.subarray(0, length);
}

/** A module of one function, which applies `i8x16.relaxed_swizzle` to its argument. */
const RELAXED_PROBE = '0061736d0100000001060160017b017b030201000a0b01090020002000fd80020b';

/** Compiling is the feature test: it throws where Wasm is absent, forbidden or lacks the instructions. */
export function compileKernels(name: WasmEngineName): WebAssembly.Module {
  // Decoding a whole build only to see it refused would cost Node 20 milliseconds at every start.
  if (name === 'relaxed-simd' && !WebAssembly.validate(fromHex(RELAXED_PROBE))) {
    throw new WebAssembly.CompileError('relaxed SIMD is not enabled');
  }
  return new WebAssembly.Module(fromText(name === 'simd' ? SIMD : RELAXED_SIMD));
}
