import { PLAIN_SWIZZLE, RELAXED_SIMD, RELAXED_SWIZZLE } from '../../build/wasm.js';
import { fromHex } from '../bytes.js';

export type WasmEngineName = 'simd' | 'relaxed-simd';

/** Decodes hexadecimal natively where it can. A loop that has not been optimised yet takes milliseconds longer. */
function decode(hex: string): Uint8Array<ArrayBuffer> {
  const native = Uint8Array as { fromHex?: (hex: string) => Uint8Array<ArrayBuffer> };
  return native.fromHex?.(hex) ?? globalThis.Buffer?.from(hex, 'hex') ?? fromHex(hex);
}

/** A module of one function, which applies `i8x16.relaxed_swizzle` to its argument. */
const RELAXED_PROBE = '0061736d0100000001060160017b017b030201000a0b01090020002000fd80020b';

/**
 * Compiles the kernels. This is also the feature test: it throws where Wasm is absent, forbidden or lacks the
 * instructions.
 */
export function compileKernels(name: WasmEngineName): WebAssembly.Module {
  // Node 20 has no relaxed SIMD by default, and refuses this small module sooner than it would the kernels.
  if (name === 'relaxed-simd' && !WebAssembly.validate(decode(RELAXED_PROBE))) {
    throw new WebAssembly.CompileError('relaxed SIMD is not enabled');
  }
  // The two builds differ in one instruction. scripts/build-wasm.js checks that its bytes occur nowhere else.
  const text = name === 'simd' ? RELAXED_SIMD.replaceAll(RELAXED_SWIZZLE, PLAIN_SWIZZLE) : RELAXED_SIMD;
  return new WebAssembly.Module(decode(text));
}
