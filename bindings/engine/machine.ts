import { fillRandom } from '../bytes.js';
import { assemble, fillMaps, IMAGE, type Image, multiplicationTables } from './image.js';
import type { KernelCosts } from './passes.js';
import { type Phases, phasesOf } from './phases.js';
import type { Program } from './program.js';
import { Memory, runCopies, viewOfShort } from './transfer.js';

/** Kernels work in whole multiples of this many bytes. */
const GRANULE = 128;
/** All the tiles of a program should fit a core's second-level cache. */
const CACHE_BYTES = 1024 * 1024;
const MAX_TILE = 32 * 1024;
/** Fewer tiles than this are twice as long: their programs spend much of their time copying. */
const FEW_TILES = 8;
/** Below this, the cost of a call outweighs the cache... */
const SHORT_TILE = 8192;
/** ...but a program of very many regions takes shorter tiles to stay within this. */
export const WINDOW_BYTES = 8 * 1024 * 1024;

export function roundUp(value: number, multiple: number): number {
  return Math.ceil(value / multiple) * multiple;
}

/** Kernels, and the memory they work in. */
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
}

interface Compiled extends Phases {
  readonly costs: KernelCosts;
  /** The address of each step. */
  readonly steps: Image['steps'];
  /** The address, straight after the image, of the list of slot addresses... */
  readonly slotList: number;
  /** ...of the work area after that list, and the first address which is free for tiles. */
  readonly work: number;
  readonly tiles: number;
  /** The image. A small one is kept only from the second time that it is loaded. */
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

/** Regions a power of two apart would fight over the same cache sets: an odd number of lines avoids it. */
export function strideFor(length: number): number {
  return length <= GRANULE ? GRANULE : roundUp(length, GRANULE) + 64;
}

/** Feeds the steps of programs to one processor, tile by tile. */
export class Machine<P extends Processor = Processor> {
  readonly processor: P;
  private memory: Memory;
  private loaded: Compiled | undefined;

  constructor(processor: P) {
    this.processor = processor;
    this.memory = new Memory(processor.reserve(IMAGE));
    this.memory.bytes.set(multiplicationTables());
  }

  /** Memory up to `size`, for work other than a program. The loaded program is given up. */
  borrow(size: number): Uint8Array {
    this.loaded = undefined;
    return this.reserve(size).bytes;
  }

  /** As `Engine.run`. The steps are already `done` for so many bytes of each region. */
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

  /** Runs from byte `start` of each region on, copying tiles in and out. */
  private runTiles(
    program: Program,
    inputs: readonly Uint8Array[],
    outputs: readonly Uint8Array[],
    start: number,
    length: number,
  ): void {
    const { loads, stores, slots } = program;
    const { steps, slotList, work, tiles, phases, tileOf, tileCount } = this.load(program, Infinity);
    // Tiles of even size, so that the last is not a sliver.
    const tile = roundUp((length - start) / Math.ceil((length - start) / tileSize(tileCount)), GRANULE);
    const stride = strideFor(tile);
    const memory = this.reserve(tiles + tileCount * stride);
    const { bytes, words } = memory;
    const inputView = viewOfShort(inputs, length);
    const outputView = viewOfShort(outputs, length);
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
            memory.copyOut(
              words[addresses + slot],
              size,
              outputs[buffer],
              region * length + offset,
              outputView,
            );
          }
        }
      }
    } finally {
      if (program.secret) bytes.fill(0, tiles, tiles + tileCount * stride);
    }
  }

  /**
   * Runs on buffers that lie in this machine's memory, above address `limit`.
   * @returns how many bytes of each region are done: whole granules, or none if the program does not fit.
   */
  runInPlace(
    program: Program,
    inputs: readonly Uint8Array[],
    outputs: readonly Uint8Array[],
    length: number,
    limit: number,
  ): number {
    const { loads, stores, slots } = program;
    const end = length - (length % GRANULE);
    const moving = loads.length + stores.length;
    if (end === 0) return 0;
    const { steps, slotList, work, tiles: scratch, tileCount } = this.load(program, limit);
    const tile = Math.min(end, tileSize(tileCount));
    const scratchSize = (slots - moving) * strideFor(tile);
    if (scratch + scratchSize > limit) return 0;

    const { buffer: memory, bytes, words } = this.memory;
    const addresses = slotList / 4;
    let inMemory: Uint8Array | undefined;
    for (let slot = 0; slot < moving; slot++) {
      const { buffer, region } = slot < loads.length ? loads[slot] : stores[slot - loads.length];
      const view = (slot < loads.length ? inputs : outputs)[buffer];
      // `buffer` is a slow getter, and neighbouring regions often share a view.
      if ((view !== inMemory && view.buffer !== memory) || view.length < region * length + end) return 0;
      inMemory = view;
      words[addresses + slot] = view.byteOffset + region * length;
    }
    for (let slot = moving; slot < slots; slot++)
      words[addresses + slot] = scratch + (slot - moving) * strideFor(tile);

    for (let offset = 0; offset < end; offset += tile) {
      if (program.random > 0) fillRandom(bytes.subarray(scratch, scratch + program.random * strideFor(tile)));
      const size = Math.min(tile, end - offset);
      this.processor.execute(steps[0], slotList, slotList, moving, offset, size, work);
    }
    if (program.secret) bytes.fill(0, scratch, scratch + scratchSize);
    return end;
  }

  /** Puts a program's image in memory, if it ends below `limit`. Machines with the same kernels share the result. */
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
    if (this.memory.bytes.length < size) this.memory = new Memory(this.processor.reserve(size));
    return this.memory;
  }
}
