// XXH64 by the kernel: in place for bytes in its memory, and through a small window for all others.
import { slice } from '../bytes.js';
import type { Seeds } from './engine.js';
import { IMAGE, POINTERS, STATE } from './image.js';
import { unitByUnit } from './js-xxh64.js';
import type { Machine } from './machine.js';
import type { WasmProcessor } from './wasm-processor.js';

/** The size of the window, which stays in the first-level cache between the copy and the hash. */
const WINDOW = 16 * 1024;
/**
 * The most units in one call. Their hashes are written over the pointers of a pass, which nothing needs between
 * programs.
 */
const MAX_UNITS = (STATE - POINTERS) / 8;

export class WasmHasher {
  private readonly machine: Machine<WasmProcessor>;
  private readonly inPlace: boolean;
  private memory: Uint8Array;

  /** With `inPlace`, the hasher is given only bytes that lie in the machine's memory, and that memory never grows. */
  constructor(machine: Machine<WasmProcessor>, inPlace: boolean) {
    this.machine = machine;
    this.inPlace = inPlace;
    this.memory = machine.borrow(IMAGE);
  }

  hash(bytes: Uint8Array, seed: bigint, secret: boolean): bigint {
    const { kernels } = this.machine.processor;
    const { length } = bytes;
    kernels.hashBegin(seed);
    let at = 0;
    for (; !this.inPlace && length - at > WINDOW; at += WINDOW) {
      kernels.hashBlocks(this.addressOf(bytes, at, at + WINDOW), WINDOW);
    }
    const hash = kernels.hashEnd(this.addressOf(bytes, at, length), length - at, length);
    if (secret) this.wipe(length);
    return BigInt.asUintN(64, hash);
  }

  hashUnits(bytes: Uint8Array, unitSize: number, seeds: Seeds, hashes: Uint8Array, secret: boolean): void {
    const most = this.inPlace ? MAX_UNITS : Math.min(MAX_UNITS, Math.floor(WINDOW / unitSize));
    if (most === 0) {
      unitByUnit((unit, seed) => this.hash(unit, seed, secret), bytes, unitSize, seeds, hashes);
      return;
    }
    const { kernels } = this.machine.processor;
    const { key, offset, step } = seeds;
    for (let unit = 0, units = bytes.length / unitSize; unit < units; unit += most) {
      const count = Math.min(most, units - unit);
      const address = this.addressOf(bytes, unit * unitSize, (unit + count) * unitSize);
      kernels.hashUnits(address, unitSize, count, key, offset + unit * step, step, POINTERS);
      const { memory } = this;
      if (count > 1) hashes.set(memory.subarray(POINTERS, POINTERS + 8 * count), 8 * unit);
      else for (let at = 0; at < 8; at++) hashes[8 * unit + at] = memory[POINTERS + at];
      if (secret) memory.fill(0, POINTERS, POINTERS + 8 * count);
    }
    if (secret) this.wipe(bytes.length);
  }

  /**
   * The address at which the kernel finds a part of `bytes`. Unless it is there already, the part is copied to the
   * window.
   */
  private addressOf(bytes: Uint8Array, start: number, end: number): number {
    if (this.inPlace) return bytes.byteOffset + start;
    this.memory = this.machine.borrow(IMAGE + WINDOW);
    this.memory.set(slice(bytes, start, end), IMAGE);
    return IMAGE;
  }

  private wipe(length: number): void {
    if (!this.inPlace) this.memory.fill(0, IMAGE, IMAGE + Math.min(length, WINDOW));
  }
}
