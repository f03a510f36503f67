// Compiles a program to its image: the 32-bit words that the kernels interpret.
import { multiply } from '../algebra/field.js';
import { cheaperForm, type KernelCosts, planPasses, SWEEPS, TABLE_BYTES } from './passes.js';
import { type Coefficients, isTransform, type Program, type Transform } from './program.js';
import { Sweeps } from './sweeps.js';

// A machine's memory, by byte address:
//   0         nibble tables for the 256 multiplications
//   POINTERS  the addresses of one pass's operands
//   STATE     the checksum's accumulators
//   CONSTANTS two vectors that the Wasm kernels load: 16 bytes of 0x0f, and 16 of 0x1d
//   IMAGE     the loaded program: tables for its maps, passes, steps
//   then      the address of each slot, the work area of transforms, and the tiles
export const POINTERS = 8192;
export const STATE = 10240;
const CONSTANTS = 10272;
export const IMAGE = 10304;

/**
 * A program as 32-bit words, to be loaded at the address `IMAGE`.
 * The words of a pass are: its kernel, the operand count, the parameter count, the operands, the parameters.
 * The words of a step are: the address of its passes, the address of their end, the slot count, the slots.
 */
export interface Image {
  readonly words: Uint32Array;
  /** Whether the words lie in memory that the next image will overwrite. */
  readonly borrowed: boolean;
  /** The address of each step, and then that of the image's end. */
  readonly steps: readonly number[];
  /** The bytes of work area that the program's transforms need. */
  readonly workBytes: number;
}

/** Writes the two nibble tables of a linear map: it sends a byte to the XOR of the images of its two nibbles. */
function writeTables(tables: Uint8Array, at: number, imageOfBit: (bit: number) => number): void {
  for (let bit = 0; bit < 8; bit++) {
    const table = at + (bit < 4 ? 0 : 16);
    const half = 1 << (bit & 3);
    const image = imageOfBit(bit);
    for (let rest = 0; rest < half; rest++) tables[table + half + rest] = tables[table + rest] ^ image;
  }
}

let multiplication: Uint8Array | undefined;

function multiplicationTables(): Uint8Array {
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

/** Writes the part of a machine's memory that is the same for every program. */
export function writeConstants(memory: Uint8Array): void {
  memory.set(multiplicationTables());
  memory.fill(0x0f, CONSTANTS, CONSTANTS + 16).fill(0x1d, CONSTANTS + 16, CONSTANTS + 32);
}

/** Nibble tables for linear maps, each given by the images of its eight bits. */
function tablesOf(maps: Uint8Array): Uint32Array {
  const tables = new Uint8Array((maps.length / 8) * TABLE_BYTES);
  for (let map = 0; map < maps.length / 8; map++)
    writeTables(tables, map * TABLE_BYTES, (bit) => maps[8 * map + bit]);
  return new Uint32Array(tables.buffer);
}

/** Overwrites the first tables of the loaded image, so that map i multiplies by `factors[i]`. */
export function fillMaps(words: Uint32Array, factors: Uint8Array): void {
  const size = TABLE_BYTES / 4;
  for (let map = 0; map < factors.length; map++) {
    const to = IMAGE / 4 + map * size;
    const from = factors[map] * size;
    for (let at = 0; at < size; at++) words[to + at] = words[from + at];
  }
}

/**
 * Images are written in one shared array. Most programs run once, and allocating would cost more than writing the
 * image.
 */
const SCRATCH_WORDS = 32 * 1024;
let scratch: Uint32Array | undefined;

/** A growing list of words. It uses the shared array until it outgrows that. */
class Words {
  array: Uint32Array;
  length = 0;

  constructor() {
    scratch ??= new Uint32Array(SCRATCH_WORDS);
    this.array = scratch;
  }

  /** The address that the next word will have once the image is loaded. */
  get address(): number {
    return IMAGE + 4 * this.length;
  }

  list(values: readonly number[]): void {
    const start = this.extend(values.length);
    const { array } = this;
    for (let at = 0; at < values.length; at++) array[start + at] = values[at];
  }

  block(values: Int32Array | Uint32Array): void {
    const start = this.extend(values.length);
    this.array.set(values, start);
  }

  private extend(count: number): number {
    const start = this.length;
    this.length += count;
    if (this.length > this.array.length) {
      const larger = new Uint32Array(start + this.length);
      larger.set(this.array);
      this.array = larger;
    }
    return start;
  }
}

/** Chooses the kernels for each step of a program, and writes its image. */
export function assemble(program: Program, costs: KernelCosts): Image {
  const words = new Words();
  const firstTables = new Map<Uint8Array | undefined, number>();
  for (const { coefficients } of program.steps) {
    const maps = isTransform(coefficients) ? undefined : coefficients.maps;
    if (!maps || firstTables.has(maps)) continue;
    firstTables.set(maps, words.address / TABLE_BYTES);
    words.block(tablesOf(maps));
  }

  const heads = new Map<Coefficients | Transform, number[]>();
  let workBytes = 0;
  for (const { coefficients } of program.steps) {
    if (heads.has(coefficients)) continue;
    const start = words.address;
    const form = isTransform(coefficients) ? cheaperForm(coefficients, costs) : coefficients;
    if (form instanceof Sweeps) {
      words.list([SWEEPS, 0, form.parameters.length]);
      words.block(form.parameters);
      workBytes = Math.max(workBytes, form.workBytes);
    } else {
      for (const { kernel, operands, parameters } of planPasses(
        form,
        costs,
        firstTables.get(form.maps) ?? 0,
      )) {
        words.list([kernel, operands.length, parameters.length]);
        words.list(operands);
        words.list(parameters);
      }
    }
    heads.set(coefficients, [start, words.address, coefficients.rows + coefficients.columns]);
  }

  const steps = [words.address];
  for (const { coefficients, targets, sources } of program.steps) {
    words.list(heads.get(coefficients) as number[]);
    words.list(targets);
    words.list(sources);
    steps.push(words.address);
  }
  return {
    words: words.array.subarray(0, words.length),
    borrowed: words.array === scratch,
    steps,
    workBytes,
  };
}
