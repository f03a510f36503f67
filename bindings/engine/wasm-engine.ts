import { type Matrix, rowOf } from '../algebra/matrix.js';
import { slice } from '../bytes.js';
import type { Engine } from './engine.js';
import { IMAGE } from './image.js';
import { Machine, roundUp, WINDOW_BYTES } from './machine.js';
import type { KernelCosts } from './passes.js';
import type { Program } from './program.js';
import { compileKernels, type WasmEngineName } from './wasm-modules.js';
import { WasmProcessor } from './wasm-processor.js';

/** The start of an arena is kept for programs and their scratch. Pages never touched cost nothing. */
const ARENA_WORK = 2 * WINDOW_BYTES;
/** Small allocations share an arena, as a process can hold only so many Wasm memories. */
const ARENA_SHARED = 16 * 1024 * 1024;
const HASH_WINDOW = 16 * 1024;

export class WasmEngine implements Engine {
  readonly name: WasmEngineName;
  private readonly module: WebAssembly.Module;
  private readonly costs: KernelCosts;
  /** Serves every call on ordinary arrays. No view of its memory is ever handed out, so it may grow. */
  private readonly shared: Machine<WasmProcessor>;
  /** Memories that `allocate` hands out. Nothing is freed: an arena goes when its last view does. */
  private readonly arenas = new WeakMap<ArrayBufferLike, Machine<WasmProcessor>>();
  /** The arena that small allocations are cut from. A `WeakRef` would keep every arena until the turn ends. */
  private open: { buffer: ArrayBuffer; used: number } | undefined;

  constructor(name: WasmEngineName) {
    this.name = name;
    this.module = compileKernels(name);
    // In x86 vector instructions. A checked swizzle takes two, a relaxed one takes one.
    this.costs = {
      source: 4,
      product: name === 'simd' ? 6 : 4,
      add: 1.5,
      double: 4,
      paired: true,
      unrolledEntry: (row, column) => this.shared.processor.kernels.unrolledEntry(row, column),
    };
    this.shared = new Machine(new WasmProcessor(this.module, this.costs));
  }

  run(program: Program, inputs: readonly Uint8Array[], outputs: readonly Uint8Array[], length: number): void {
    const arena = program.slots > 0 ? this.arenaOf(outputs[program.stores[0].buffer]) : undefined;
    const done = arena?.runInPlace(program, inputs, outputs, length, ARENA_WORK);
    this.shared.run(program, inputs, outputs, length, done);
  }

  reduce(matrix: Matrix, pivotRows: number, pivotColumns: number): Int32Array {
    const { rows, columns, data } = matrix;
    const stride = roundUp(columns, 16);
    const used = IMAGE + rows * stride;
    const bytes = this.shared.borrow(used + pivotRows).fill(0, used, used + pivotRows);
    for (let row = 0; row < rows; row++) bytes.set(rowOf(matrix, row), IMAGE + row * stride);
    const pivots = new Int32Array(pivotColumns);
    // A call for each column, as V8 only switches to optimised code between calls.
    for (let column = 0; column < pivotColumns; column++) {
      pivots[column] = this.shared.processor.kernels.eliminate(IMAGE, stride, rows, pivotRows, used, column);
    }
    for (let row = 0, at = IMAGE; row < rows; row++, at += stride) {
      data.set(bytes.subarray(at, at + columns), row * columns);
    }
    return pivots;
  }

  hash(bytes: Uint8Array, seed: bigint, secret = false): bigint {
    const { length } = bytes;
    const arena = this.arenaOf(bytes);
    const { kernels } = (arena ?? this.shared).processor;
    kernels.hashBegin(seed);
    if (arena) return BigInt.asUintN(64, kernels.hashEnd(bytes.byteOffset, length, length));

    const memory = this.shared.borrow(IMAGE + HASH_WINDOW);
    let at = 0;
    for (; length - at > HASH_WINDOW; at += HASH_WINDOW) {
      memory.set(slice(bytes, at, at + HASH_WINDOW), IMAGE);
      kernels.hashBlocks(IMAGE, HASH_WINDOW);
    }
    memory.set(slice(bytes, at, length), IMAGE);
    const hash = kernels.hashEnd(IMAGE, length - at, length);
    if (secret) memory.fill(0, IMAGE, IMAGE + Math.min(length, HASH_WINDOW));
    return BigInt.asUintN(64, hash);
  }

  allocate(size: number): Uint8Array {
    let arena = this.open;
    if (!arena || arena.used + size > arena.buffer.byteLength) {
      const buffer = this.newArena(Math.max(size, ARENA_SHARED));
      // Out of Wasm memories. An ordinary array gives the same results, with copies.
      if (!buffer) return new Uint8Array(size);
      arena = { buffer, used: ARENA_WORK };
      // A large allocation fills its arena, and the engine must not keep it alive.
      if (size < ARENA_SHARED) this.open = arena;
    }
    const bytes = new Uint8Array(arena.buffer, arena.used, size);
    arena.used += roundUp(size, 64);
    return bytes;
  }

  private newArena(size: number): ArrayBuffer | undefined {
    try {
      const processor = new WasmProcessor(this.module, this.costs, ARENA_WORK + size);
      const buffer = processor.reserve(0);
      this.arenas.set(buffer, new Machine(processor));
      return buffer;
    } catch {
      return undefined;
    }
  }

  private arenaOf(bytes: Uint8Array): Machine<WasmProcessor> | undefined {
    return bytes.byteOffset >= ARENA_WORK ? this.arenas.get(bytes.buffer) : undefined;
  }
}
