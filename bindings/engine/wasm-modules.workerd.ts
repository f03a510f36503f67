// Stands in for wasm-modules.ts in the `workerd` build. That runtime compiles no bytes at run time, but supplies
// imported .wasm files as modules. The build puts the two files beside the bundle.
import relaxedSimd from './relaxed-simd.wasm';
import simd from './simd.wasm';
import type { WasmEngineName } from './wasm-modules.js';

export function compileKernels(name: WasmEngineName): WebAssembly.Module {
  return name === 'simd' ? simd : relaxedSimd;
}
