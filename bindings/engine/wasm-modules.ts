import { RELAXED_SIMD, SIMD } from '../../build/wasm.js';
import { fromHex } from '../bytes.js';

export type WasmEngineName = 'simd' | 'relaxed-simd';

/** Compiling is the feature test: it throws where Wasm is absent, forbidden or lacks the instructions. */
export function compileKernels(name: WasmEngineName): WebAssembly.Module {
  return new WebAssembly.Module(fromHex(name === 'simd' ? SIMD : RELAXED_SIMD));
}
