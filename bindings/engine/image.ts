import { multiply } from '../algebra/field.js';
import { cheaperForm, type KernelCosts, type Pass, planPasses, SWEEPS, TABLE_BYTES } from './passes.js';
import { type Coefficients, isTransform, type Program, type Transform } from './program.js';
import { Sweeps } from './sweeps.js';

// A machine's memory, by byte address:
//   0         nibble tables for the 256 multiplications
//   POINTERS  the addresses of one pass's operands
//   STATE     the checksum's accumulators
//   IMAGE     the loaded program: tables for its maps, passes, steps
//   then      the address of each slot, the work area of transforms, and the tiles
export const POINTERS = 8192;
export const STATE = 10240;
export const IMAGE = 10304;

/**
 * A program as 32-bit words for address `IMAGE`.
 * A pass is: kernel, operand count, parameter count, operands, parameters.
 * A step is: address of its passes, address of their end, slot count, slots.
 */
export interface Image {
  readonly words: Uint32Array;
  /** The address of each step, and then that of the image's end. */
  readonly steps: readonly number[];
  /** The size of the work area. */
  readonly workBytes: number;
}

/** A linear map is the XOR of what it does to the low nibble and to the high one. */
function writeTables(tables: Uint8Array, at: number, imageOfBit: (bit: number) => number): void {
  for (let bit = 0; bit < 8; bit++) {
    const table = at + (bit < 4 ? 0 : 16);
    const half = 1 << (bit & 3);
    const image = imageOfBit(bit);
    for (let rest = 0; rest < half; rest++) tables[table + half + rest] = tables[table + rest] ^ image;
  }
}

let multiplication: Uint8Array | undefined;

export function multiplicationTables(): Uint8Array {
  if (!multiplication) {
    multiplication = new Uint8Array(256 * TABLE_BYTES);
    const words = new Int32Array(multiplication.buffer);
    // (a + b)·x = a·x + b·x, so the tables of a power of two give those of all factors up to the next.
    for (let power = 1; power < 256; power *= 2) {
      writeTables(multiplication, power * TABLE_BYTES, (bit) => multiply(power, 1 << bit));
      const start = (power * TABLE_BYTES) / 4;
      for (let at = 8; at < start; at++) words[start + at] = words[at] ^ words[start + (at & 7)];
    }
  }
  return multiplication;
}

function mapsOf(matrix: Coefficients | Transform): Uint8Array | undefined {
  return isTransform(matrix) ? undefined : matrix.maps;
}

export function assemble(program: Program, costs: KernelCosts): Image {
  const matrices = new Set(program.steps.map((step) => step.coefficients));
  const mapOffsets = new Map<Uint8Array | undefined, number>();
  let mapCount = 0;
  for (const matrix of matrices) {
    const maps = mapsOf(matrix);
    if (mapOffsets.has(maps)) continue;
    mapOffsets.set(maps, mapCount);
    mapCount += (maps?.length ?? 0) / 8;
  }

  let length = (mapCount * TABLE_BYTES) / 4;
  let words = new Uint32Array(length + 256);
  const append = (values: ArrayLike<number>): void => {
    if (length + values.length > words.length) {
      const larger = new Uint32Array(2 * length + values.length);
      larger.set(words);
      words = larger;
    }
    if (values.length > 64) words.set(values, length);
    else for (let at = 0; at < values.length; at++) words[length + at] = values[at];
    length += values.length;
  };
  for (const [maps, offset] of mapOffsets) {
    const tables = new Uint8Array(words.buffer, offset * TABLE_BYTES);
    for (let map = 0; maps && map < maps.length / 8; map++) {
      writeTables(tables, map * TABLE_BYTES, (bit) => maps[8 * map + bit]);
    }
  }

  const extents = new Map<Coefficients | Transform, number[]>();
  let workBytes = 0;
  for (const matrix of matrices) {
    const start = IMAGE + 4 * length;
    const firstMap = IMAGE / TABLE_BYTES + (mapOffsets.get(mapsOf(matrix)) as number);
    const form = isTransform(matrix) ? cheaperForm(matrix, costs) : matrix;
    let passes: Pass[];
    if (form instanceof Sweeps) {
      passes = [{ kernel: SWEEPS, operands: [], parameters: form.parameters }];
      workBytes = Math.max(workBytes, form.workBytes);
    } else passes = planPasses(form, costs, firstMap);
    for (const { kernel, operands, parameters } of passes) {
      append([kernel, operands.length, parameters.length]);
      append(operands);
      append(parameters);
    }
    extents.set(matrix, [start, IMAGE + 4 * length]);
  }

  const steps = [IMAGE + 4 * length];
  for (const { coefficients, targets, sources } of program.steps) {
    append(extents.get(coefficients) as number[]);
    append([targets.length + sources.length]);
    append(targets);
    append(sources);
    steps.push(IMAGE + 4 * length);
  }
  return { words: words.slice(0, length), steps, workBytes };
}
