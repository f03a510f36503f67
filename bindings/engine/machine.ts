import { slice } from '../bytes.js';
import { assemble, IMAGE, type Image, multiplicationTables } from './image.js';
import type { KernelCosts } from './passes.js';
import { type Phases, phasesOf } from './phases.js';
import type { Address, Copy, Program } from './program.js';

/** Kernels work in whole multiples of this many bytes. */
const GRANULE = 128;
/** All the tiles of a program should fit a core's second-level cache. */
const CACHE_BYTES = 1024 * 1024;
const MAX_TILE = 32 * 1024;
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

interface Compiled extends Image, Phases {
  /** The address, straight after the image, of the list of slot addresses... */
  readonly slotList: number;
  /** ...of the work area after that list, and the first address which is free for tiles. */
  readonly work: number;
  readonly tiles: number;
}

/** Machines with the same kernels share their compiled programs. */
const compiledFor = /* @__PURE__ */ new WeakMap<KernelCosts, WeakMap<Program, Compiled>>();

function compile(program: Program, costs: KernelCosts): Compiled {
  const image = assemble(program, costs);
  const slotList = IMAGE + image.words.byteLength;
  const work = roundUp(slotList + 4 * program.slots, GRANULE);
  return { ...image, ...phasesOf(program), slotList, work, tiles: roundUp(work + image.workBytes, GRANULE) };
}

function tileSize(tileCount: number): number {
  const tile = Math.min(
    MAX_TILE,
    Math.max(SHORT_TILE, CACHE_BYTES / tileCount),
    WINDOW_BYTES / tileCount - GRANULE,
  );
  return Math.max(GRANULE, Math.floor(tile / GRANULE) * GRANULE);
}

/** Regions a power of two apart would fight over the same cache sets: an odd number of lines avoids it. */
export function strideFor(length: number): number {
  return length <= GRANULE ? GRANULE : roundUp(length, GRANULE) + 64;
}

/** The most that `getRandomValues` fills in one call. */
const RANDOM_CHUNK = 65536;

function fillRandom(bytes: Uint8Array<ArrayBuffer>, start: number, size: number): void {
  for (let at = start, end = start + size; at < end; at += RANDOM_CHUNK) {
    crypto.getRandomValues(bytes.subarray(at, Math.min(end, at + RANDOM_CHUNK)));
  }
}

export function runCopies(
  copies: readonly Copy[],
  inputs: readonly Uint8Array[],
  outputs: readonly Uint8Array[],
  length: number,
): void {
  for (const { from, to, count } of copies) {
    const output = outputs[to.buffer];
    const at = to.region * length;
    const size = Math.min(count * length, output.length - at);
    let copied = 0;
    if (from) {
      const start = from.region * length;
      copied = Math.max(0, Math.min(size, inputs[from.buffer].length - start));
      if (copied > 0) output.set(slice(inputs[from.buffer], start, start + copied), at);
    }
    if (copied < size) output.fill(0, at + copied, at + size);
  }
}

/** Feeds the steps of programs to one processor, tile by tile. */
export class Machine<P extends Processor = Processor> {
  readonly processor: P;
  private buffer = new ArrayBuffer(0);
  private bytes = new Uint8Array(0);
  private words = new Uint32Array(0);
  private readonly compiled: WeakMap<Program, Compiled>;
  private loaded: Compiled | undefined;

  constructor(processor: P) {
    this.processor = processor;
    this.compiled = compiledFor.get(processor.costs) ?? new WeakMap();
    compiledFor.set(processor.costs, this.compiled);
    this.reserve(IMAGE).set(multiplicationTables());
  }

  /** Memory up to `size`, for work other than a program. The loaded program is given up. */
  borrow(size: number): Uint8Array {
    this.loaded = undefined;
    return this.reserve(size);
  }

  /** Runs from byte `start` of each region on, copying tiles in and out. */
  runCopying(
    program: Program,
    inputs: readonly Uint8Array[],
    outputs: readonly Uint8Array[],
    start: number,
    length: number,
  ): void {
    const { loads, stores, slots } = program;
    const compiled = this.compile(program);
    const { steps, slotList, work, tiles, phases, tileOf, tileCount } = compiled;
    // Tiles of even size, so that the last is not a sliver.
    const tile = roundUp((length - start) / Math.ceil((length - start) / tileSize(tileCount)), GRANULE);
    const stride = strideFor(tile);
    const bytes = this.reserve(tiles + tileCount * stride);
    this.load(compiled);
    const { buffer, words } = this;
    const addresses = slotList / 4;
    for (let slot = 0; slot < slots; slot++) words[addresses + slot] = tiles + tileOf[slot] * stride;

    try {
      for (let offset = start; offset < length; offset += tile) {
        const size = Math.min(tile, length - offset);
        fillRandom(bytes, tiles, program.random * stride);
        for (const phase of phases) {
          for (const slot of phase.loads) {
            const place = loads[slot];
            const address = words[addresses + slot];
            const input = inputs[place.buffer];
            const at = place.region * length + offset;
            const present = Math.max(0, Math.min(size, input.length - at));
            if (present > 0) bytes.set(slice(input, at, at + present), address);
            if (present < size) bytes.fill(0, address + present, address + size);
          }
          this.processor.execute(steps[phase.start], steps[phase.end], slotList, 0, 0, size, work);
          for (const slot of phase.stores) {
            const place = stores[slot - loads.length];
            const output = outputs[place.buffer];
            const at = place.region * length + offset;
            const room = Math.min(size, output.length - at);
            if (room > 0) output.set(new Uint8Array(buffer, words[addresses + slot], room), at);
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
    const compiled = this.compile(program);
    const { steps, slotList, work, tiles: scratch, tileCount } = compiled;
    const tile = Math.min(end, tileSize(tileCount));
    const scratchSize = (slots - moving) * strideFor(tile);
    if (end === 0 || scratch + scratchSize > limit) return 0;

    this.load(compiled);
    const { buffer: memory, bytes, words } = this;
    let next = slotList / 4;
    const locate = (places: readonly Address[], buffers: readonly Uint8Array[]): boolean =>
      places.every(({ buffer, region }) => {
        const view = buffers[buffer];
        words[next++] = view.byteOffset + region * length;
        return view.buffer === memory && view.length >= region * length + end;
      });
    if (!locate(loads, inputs) || !locate(stores, outputs)) return 0;
    for (let slot = 0; slot < slots - moving; slot++) words[next++] = scratch + slot * strideFor(tile);

    for (let offset = 0; offset < end; offset += tile) {
      fillRandom(bytes, scratch, program.random * strideFor(tile));
      this.processor.execute(
        steps[0],
        slotList,
        slotList,
        moving,
        offset,
        Math.min(tile, end - offset),
        work,
      );
    }
    if (program.secret) bytes.fill(0, scratch, scratch + scratchSize);
    return end;
  }

  private compile(program: Program): Compiled {
    let compiled = this.compiled.get(program);
    if (!compiled) {
      compiled = compile(program, this.processor.costs);
      this.compiled.set(program, compiled);
    }
    return compiled;
  }

  private load(compiled: Compiled): void {
    if (this.loaded !== compiled) this.words.set(compiled.words, IMAGE / 4);
    this.loaded = compiled;
  }

  private reserve(size: number): Uint8Array<ArrayBuffer> {
    if (this.bytes.length < size) {
      this.buffer = this.processor.reserve(size);
      this.bytes = new Uint8Array(this.buffer);
      this.words = new Uint32Array(this.buffer);
    }
    return this.bytes;
  }
}
