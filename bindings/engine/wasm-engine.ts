import { UNROLLED_KERNELS } from '../../build/wasm.js';
import { type Matrix, rowOf } from '../algebra/matrix.js';
import type { Engine, Seeds } from './engine.js';
import { IMAGE } from './image.js';
import { Machine, roundUp, WINDOW_BYTES } from './machine.js';
import type { KernelCosts } from './passes.js';
import type { Program } from './program.js';
import { WasmHasher } from './wasm-hash.js';
import { compileKernels, type WasmEngineName } from './wasm-modules.js';
import { WasmProcessor } from './wasm-processor.js';

/**
 * The bytes at the start of an arena that are kept for programs and their scratch. Pages never touched cost
 * nothing.
 */
const ARENA_WORK = 2 * WINDOW_BYTES;
/** Allocations below this size share an arena, because a process can hold only a limited number of Wasm memories. */
const ARENA_SHARED = 16 * 1024 * 1024;

/** A Wasm memory that never grows, from which `allocate` hands out views, and the kernels that work in it. */
interface Arena {
  readonly machine: Machine<WasmProcessor>;
  readonly hasher: WasmHasher;
}

export class WasmEngine implements Engine {
  readonly name: WasmEngineName;
  private readonly module: WebAssembly.Module;
  private readonly costs: KernelCosts;
  /**
   * The machine for every call on ordinary arrays. No view of its memory is ever handed out, so that memory may
   * grow.
   */
  private readonly shared: Machine<WasmProcessor>;
  private readonly sharedHasher: WasmHasher;
  /** The arenas that `allocate` has made. Nothing is freed explicitly: an arena is collected with its last view. */
  private readonly arenas = new WeakMap<ArrayBufferLike, Arena>();
  /**
   * The arena that small allocations are cut from. A `WeakRef` here would keep every arena alive until the current
   * task ends.
   */
  private open: { buffer: ArrayBuffer; used: number } | undefined;

  constructor(name: WasmEngineName) {
    this.name = name;
    this.module = compileKernels(name);
    // The costs are counts of x86 vector instructions. A plain swizzle takes two, and a relaxed one takes one.
    this.costs = {
      source: 4,
      product: name === 'simd' ? 6 : 4,
      add: 1.5,
      double: 4,
      paired: true,
      unrolled: UNROLLED_KERNELS,
    };
    this.shared = new Machine(new WasmProcessor(this.module, this.costs));
    this.sharedHasher = new WasmHasher(this.shared, false);
  }

  run(program: Program, inputs: readonly Uint8Array[], outputs: readonly Uint8Array[], length: number): void {
    const arena = program.slots > 0 ? this.arenaOf(outputs[program.stores[0].buffer]) : undefined;
    const done = arena?.machine.runInPlace(program, inputs, outputs, length, ARENA_WORK);
    this.shared.run(program, inputs, outputs, length, done);
  }

  givesZeros(program: Program, inputs: readonly Uint8Array[], length: number): boolean {
    const arena = program.loads.length > 0 ? this.arenaOf(inputs[program.loads[0].buffer]) : undefined;
    const done = arena?.machine.runInPlace(program, inputs, undefined, length, ARENA_WORK);
    return this.shared.givesZeros(program, inputs, length, done);
  }

  reduce(matrix: Matrix, pivotRows: number, pivotColumns: number): Int32Array {
    const { rows, columns, data } = matrix;
    const stride = roundUp(columns, 16);
    const used = IMAGE + rows * stride;
    const bytes = this.shared.borrow(used + pivotRows).fill(0, used, used + pivotRows);
    for (let row = 0; row < rows; row++) bytes.set(rowOf(matrix, row), IMAGE + row * stride);
    const pivots = new Int32Array(pivotColumns);
    // There is one call for each column, because V8 switches to optimised Wasm code only between calls.
    for (let column = 0; column < pivotColumns; column++) {
      pivots[column] = this.shared.processor.kernels.eliminate(IMAGE, stride, rows, pivotRows, used, column);
    }
    for (let row = 0, at = IMAGE; row < rows; row++, at += stride) {
      data.set(bytes.subarray(at, at + columns), row * columns);
    }
    return pivots;
  }

  hash(bytes: Uint8Array, seed: bigint, secret = false): bigint {
    return this.hasherFor(bytes).hash(bytes, seed, secret);
  }

  hashUnits(bytes: Uint8Array, unitSize: number, seeds: Seeds, hashes: Uint8Array, secret = false): void {
    this.hasherFor(bytes).hashUnits(bytes, unitSize, seeds, hashes, secret);
  }

  allocate(size: number): Uint8Array {
    let arena = this.open;
    if (!arena || arena.used + size > arena.buffer.byteLength) {
      const buffer = this.newArena(Math.max(size, ARENA_SHARED));
      // The process is out of Wasm memories. An ordinary array gives the same results, at the cost of copies.
      if (!buffer) return new Uint8Array(size);
      arena = { buffer, used: ARENA_WORK };
      // A large allocation fills its arena, and the engine must not keep it alive.
      if (size < ARENA_SHARED) this.open = arena;
    }
    const bytes = new Uint8Array(arena.buffer, arena.used, size);
    arena.used += roundUp(size, 64);
    return bytes;
  }

  wipe(allocation?: Uint8Array): void {
    this.shared.wipe();
    if (allocation) this.arenaOf(allocation)?.machine.wipe();
  }

  private newArena(size: number): ArrayBuffer | undefined {
    try {
      const processor = new WasmProcessor(this.module, this.costs, ARENA_WORK + size);
      const buffer = processor.reserve(0);
      const machine = new Machine(processor);
      this.arenas.set(buffer, { machine, hasher: new WasmHasher(machine, true) });
      return buffer;
    } catch {
      return undefined;
    }
  }

  private hasherFor(bytes: Uint8Array): WasmHasher {
    return this.arenaOf(bytes)?.hasher ?? this.sharedHasher;
  }

  private arenaOf(bytes: Uint8Array): Arena | undefined {
    return bytes.byteOffset >= ARENA_WORK ? this.arenas.get(bytes.buffer) : undefined;
  }
}
