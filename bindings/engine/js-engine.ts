import { reduce } from '../algebra/elimination.js';
import type { Engine } from './engine.js';
import { JsProcessor } from './js-processor.js';
import { unitByUnit, xxh64 } from './js-xxh64.js';
import { Machine } from './machine.js';

export function createJsEngine(): Engine {
  const machine = new Machine(new JsProcessor());
  return {
    name: 'js',
    rowsAreCheap: true,
    run: (program, inputs, outputs, length) => machine.run(program, inputs, outputs, length),
    givesZeros: (program, inputs, length) => machine.givesZeros(program, inputs, length),
    reduce,
    hash: xxh64,
    hashUnits: (bytes, unitSize, seeds, hashes) => unitByUnit(xxh64, bytes, unitSize, seeds, hashes),
    allocate: (size) => new Uint8Array(size),
    wipe: () => machine.wipe(),
  };
}
