import { fillRandom } from '../bytes.js';
import { assemble, fillMaps, IMAGE, type Image, POINTERS, STATE, writeConstants } from './image.js';
import type { KernelCosts } from './passes.js';
import { type Phases, phasesOf } from './phases.js';
import type { Program } from './program.js';
import { copiesAreZeros, Memory, runCopies, viewOfShort } from './transfer.js';

/** Kernels work in whole multiples of this many bytes. */
const GRANULE = 128;
/** All the tiles of a program should fit a core's second-level cache. */
const CACHE_BYTES = 1024 * 1024;
/** The usual length of a tile, in bytes. */
const MAX_TILE = 32 * 1024;
/** A program with fewer tiles than this spends much of its time copying, so its tiles may be twice as long. */
const FEW_TILES = 8;
/** Tiles are not made shorter than this to fit the cache, because the extra calls would cost more than the misses. */
const SHORT_TILE = 8192;
/**
 * The most memory that a program's tiles may take. Very many regions get tiles shorter than `SHORT_TILE` to fit it.
 */
export const WINDOW_BYTES = 8 * 1024 * 1024;

export function roundUp(value: number, multiple: number): number {
  return Math.ceil(value / multiple) * multiple;
}

/** A set of kernels, in Wasm or in JavaScript, and the memory that they work in. */
export interface Processor {
  readonly costs: KernelCosts;
  /** The memory, grown to at least `size` bytes. Its contents are kept. */
  reserve(size: number): ArrayBuffer;
  /**
   * Runs the steps between two addresses on `length` bytes of each slot. Slot addresses are listed
   * at `slots`; the first `movingSlots` of them are taken `offset` bytes further on. Kernels may
   * use each slot up to the end of its last granule, and transforms the area at `work`.
   */
  execute(
    steps: number,
    stepsEnd: number,
    slots: number,
    movingSlots: number,
    offset: number,
    length: number,
    work: number,
  ): void;
  /** Whether the `length` bytes from `address`, which is a multiple of 4, are all zero. */
  isZero(address: number, length: number): boolean;
}

interface Compiled extends Phases {
  readonly costs: KernelCosts;
  /** The address of each step. */
  readonly steps: Image['steps'];
  /** The address of the list of slot addresses, which comes straight after the image. */
  readonly slotList: number;
  /** The address of the work area of transforms, which comes after that list. */
  readonly work: number;
  /** The first address that is free for tiles, after the work area. */
  readonly tiles: number;
  /**
   * The words of the image. A small image is kept only once it has been loaded twice, as most are never used again.
   */
  words: Uint32Array | undefined;
}

function compile(program: Program, costs: KernelCosts, { steps, workBytes }: Image): Compiled {
  const { phases, tileOf, tileCount } = phasesOf(program, workBytes > 0 && program.steps.length === 1);
  const slotList = steps[steps.length - 1];
  const work = roundUp(slotList + 4 * program.slots, GRANULE);
  const tiles = roundUp(work + workBytes, GRANULE);
  return { costs, steps, phases, tileOf, tileCount, slotList, work, tiles, words: undefined };
}

function tileSize(tileCount: number): number {
  const tile = Math.min(
    tileCount < FEW_TILES ? 2 * MAX_TILE : MAX_TILE,
    Math.max(SHORT_TILE, CACHE_BYTES / tileCount),
    WINDOW_BYTES / tileCount - GRANULE,
  );
  return Math.max(GRANULE, Math.floor(tile / GRANULE) * GRANULE);
}

/**
 * The distance to leave between regions. Regions a power of two apart would fight over the same cache sets: an odd
 * number of lines avoids it.
 */
export function strideFor(length: number): number {
  return length <= GRANULE ? GRANULE : roundUp(length, GRANULE) + 64;
}

/**
 * Runs programs on one processor, a tile at a time. A tile is the same short range of bytes from each region, so
 * that the intermediate results stay in cache.
 */
export class Machine<P extends Processor = Processor> {
  readonly processor: P;
  private memory: Memory;
  private loaded: Compiled | undefined;
  /** The address after the last one that has served as working memory. */
  private usedUpTo = IMAGE;

  constructor(processor: P) {
    this.processor = processor;
    this.memory = new Memory(processor.reserve(IMAGE));
    writeConstants(this.memory.bytes);
  }

  /**
   * The memory, grown to at least `size` bytes, for work other than a program. The loaded image may be overwritten.
   */
  borrow(size: number): Uint8Array {
    this.loaded = undefined;
    return this.reserve(size).bytes;
  }

  /** Clears all the working memory that has been used. */
  wipe(): void {
    this.borrow(this.usedUpTo).fill(0, POINTERS, STATE).fill(0, IMAGE, this.usedUpTo);
  }

  /** As `Engine.run`. The steps have already been run on the first `done` bytes of each region. */
  run(
    program: Program,
    inputs: readonly Uint8Array[],
    outputs: readonly Uint8Array[],
    length: number,
    done = 0,
  ): void {
    if (done < length && program.slots > 0) this.runTiles(program, inputs, outputs, done, length);
    runCopies(program.copies, inputs, outputs, length);
  }

  /** As `Engine.givesZeros`. The first `done` bytes of each computed region are already known to be zeros. */
  givesZeros(program: Program, inputs: readonly Uint8Array[], length: number, done = 0): boolean {
    if (!copiesAreZeros(program.copies, inputs, length)) return false;
    return done === length || program.slots === 0 || this.runTiles(program, inputs, undefined, done, length);
  }

  /**
   * Runs the steps from byte `start` of each region on, copying tiles in and out. Without `outputs`, it tests
   * the results instead of copying them out, and stops at the first tile that is not all zeros.
   * @returns whether it reached the end.
   */
  private runTiles(
    program: Program,
    inputs: readonly Uint8Array[],
    outputs: readonly Uint8Array[] | undefined,
    start: number,
    length: number,
  ): boolean {
    const { loads, stores, slots } = program;
    const { steps, slotList, work, tiles, phases, tileOf, tileCount } = this.load(program, Infinity);
    // The tiles are made equal in size, so that the last is not very short.
    const tile = roundUp((length - start) / Math.ceil((length - start) / tileSize(tileCount)), GRANULE);
    const stride = strideFor(tile);
    const memory = this.reserve(tiles + tileCount * stride);
    const { bytes, words } = memory;
    const inputView = viewOfShort(inputs, length);
    const outputView = outputs && viewOfShort(outputs, length);
    const addresses = slotList / 4;
    for (let slot = 0; slot < slots; slot++) words[addresses + slot] = tiles + tileOf[slot] * stride;

    try {
      for (let offset = start; offset < length; offset += tile) {
        const size = Math.min(tile, length - offset);
        if (program.random > 0) fillRandom(bytes.subarray(tiles, tiles + program.random * stride));
        for (const phase of phases) {
          for (const slot of phase.loads) {
            const { buffer, region } = loads[slot];
            memory.copyIn(words[addresses + slot], size, inputs[buffer], region * length + offset, inputView);
          }
          this.processor.execute(steps[phase.start], steps[phase.end], slotList, 0, 0, size, work);
          for (const slot of phase.stores) {
            const { buffer, region } = stores[slot - loads.length];
            const address = words[addresses + slot];
            if (outputs) memory.copyOut(address, size, outputs[buffer], region * length + offset, outputView);
            else if (!this.processor.isZero(address, size)) return false;
          }
        }
      }
      return true;
    } finally {
      if (program.secret) bytes.fill(0, tiles, tiles + tileCount * stride);
    }
  }

  /**
   * Runs on buffers that lie in this machine's memory, above address `limit`. Without `outputs`, the results go to
   * scratch memory, and it stops before the first tile in which they are not all zeros.
   * @returns how many bytes of each region are done: whole granules, or none if the program does not fit.
   */
  runInPlace(
    program: Program,
    inputs: readonly Uint8Array[],
    outputs: readonly Uint8Array[] | undefined,
    length: number,
    limit: number,
  ): number {
    const { loads, stores, slots } = program;
    const end = length - (length % GRANULE);
    const firstRandom = loads.length + stores.length;
    const moving = outputs ? firstRandom : loads.length;
    if (end === 0) return 0;
    const { steps, slotList, work, tiles: scratch, tileCount } = this.load(program, limit);
    const tile = Math.min(end, tileSize(tileCount));
    const stride = strideFor(tile);
    const scratchSize = (slots - moving) * stride;
    if (scratch + scratchSize > limit) return 0;

    const { buffer: memory, bytes, words } = this.reserve(scratch + scratchSize);
    const addresses = slotList / 4;
    let inMemory: Uint8Array | undefined;
    for (let slot = 0; slot < moving; slot++) {
      const { buffer, region } = slot < loads.length ? loads[slot] : stores[slot - loads.length];
      const view = (outputs && slot >= loads.length ? outputs : inputs)[buffer];
      // `buffer` is a slow getter, and neighbouring regions often share a view.
      if ((view !== inMemory && view.buffer !== memory) || view.length < region * length + end) return 0;
      inMemory = view;
      words[addresses + slot] = view.byteOffset + region * length;
    }
    for (let slot = moving; slot < slots; slot++)
      words[addresses + slot] = scratch + (slot - moving) * stride;

    const random = scratch + (firstRandom - moving) * stride;
    let done = 0;
    while (done < end) {
      if (program.random > 0) fillRandom(bytes.subarray(random, random + program.random * stride));
      const size = Math.min(tile, end - done);
      this.processor.execute(steps[0], slotList, slotList, moving, done, size, work);
      if (!outputs && !stores.every((_, at) => this.processor.isZero(scratch + at * stride, size))) break;
      done += size;
    }
    if (program.secret) bytes.fill(0, scratch, scratch + scratchSize);
    return done;
  }

  /**
   * Compiles a program if need be, and puts its image in memory unless the image would reach beyond `limit`.
   * Machines with the same kernels share the compiled form.
   */
  private load(program: Program, limit: number): Compiled {
    if (program.filling) {
      const compiled = this.load(program.filling.template, limit);
      if (compiled === this.loaded) fillMaps(this.memory.words, program.filling.factors);
      return compiled;
    }
    const { costs } = this.processor;
    let compiled = program.compiled as Compiled | undefined;
    if (compiled && compiled === this.loaded) return compiled;
    if (compiled?.costs !== costs) compiled = undefined;
    let words = compiled?.words;
    if (!compiled || !words) {
      const image = assemble(program, costs);
      const keeping = compiled !== undefined || !image.borrowed;
      compiled ??= compile(program, costs, image);
      words = image.words;
      if (keeping) compiled.words = words.slice();
      program.compiled = compiled;
    }
    if (compiled.slotList > limit) return compiled;
    this.reserve(compiled.slotList).words.set(words, IMAGE / 4);
    this.loaded = compiled;
    return compiled;
  }

  private reserve(size: number): Memory {
    if (this.usedUpTo < size) this.usedUpTo = size;
    if (this.memory.bytes.length < size) this.memory = new Memory(this.processor.reserve(size));
    return this.memory;
  }
}
