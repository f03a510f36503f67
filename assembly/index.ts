// The entry of the Wasm module. The kernels work on raw addresses and never allocate: bindings/engine/image.ts lays
// out their memory.
//
// Many calls in this directory are wrapped in `inline.always`. That makes arguments such as a number of rows into
// constants, so that one function in the source becomes several loops with no tests inside them.
import { unrolled } from '../build/unrolled';
import { horner } from './horner';
import { POINTERS } from './layout';
import { multiply, paired } from './multiply';
import { sweeps } from './sweeps';

// Exporting the unrolled kernels keeps each a function of its own, which V8 compiles only when it is first used.
export * from '../build/unrolled';
export { eliminate } from './eliminate';
export { hashBegin, hashBlocks, hashEnd, hashUnits } from './xxh64';
export { isZero } from './zeros';

// Kernel numbers, as in bindings/engine/passes.ts. The remaining one, 3, is `sweeps`.
const MULTIPLY: u32 = 0;
const HORNER: u32 = 1;
const UNROLLED: u32 = 2;
const PAIRED: u32 = 4;

/**
 * Runs a program's steps on one tile. `Processor.execute` in bindings/engine/machine.ts describes the arguments,
 * and `Image` in image.ts the words of a step and of a pass.
 */
export function execute(
  step: u32,
  stepsEnd: u32,
  slots: u32,
  movingSlots: u32,
  offset: u32,
  length: u32,
  work: u32,
): void {
  // Every kernel but `sweeps` works in whole granules of 128 bytes.
  const padded = (length + 127) & ~127;
  for (; step < stepsEnd; step += 12 + (load<u32>(step, 8) << 2)) {
    for (let pass = load<u32>(step); pass < load<u32>(step, 4); ) {
      const operandBytes: u32 = load<u32>(pass, 4) << 2;
      for (let at: u32 = 0; at < operandBytes; at += 4) {
        const slot = load<u32>(step + (load<u32>(pass + at, 12) << 2), 12);
        store<u32>(at, load<u32>(slots + 4 * slot) + (slot < movingSlots ? offset : 0), POINTERS);
      }
      const parameters = pass + 12 + operandBytes;
      const end = parameters + (load<u32>(pass, 8) << 2);
      if (load<u32>(pass) == MULTIPLY) multiply(parameters, padded);
      else if (load<u32>(pass) == PAIRED) paired(parameters, padded);
      else if (load<u32>(pass) == HORNER) horner(parameters, padded);
      else if (load<u32>(pass) == UNROLLED) unrolled(load<u32>(parameters), load<u32>(parameters, 4), padded);
      else sweeps(parameters, end, step + 12, slots, movingSlots, offset, length, work);
      pass = end;
    }
  }
}
