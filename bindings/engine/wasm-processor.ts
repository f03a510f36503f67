import type { Processor } from './machine.js';
import type { KernelCosts } from './passes.js';

const PAGE = 65536;

/** The exports of assembly/index.ts. */
export interface Kernels {
  execute: Processor['execute'];
  eliminate(
    matrix: number,
    stride: number,
    rows: number,
    pivotRows: number,
    used: number,
    column: number,
  ): number;
  isZero(address: number, length: number): number;
  hashBegin(seed: bigint): void;
  hashBlocks(address: number, length: number): void;
  hashEnd(address: number, length: number, total: number): bigint;
  hashUnits(
    address: number,
    unitSize: number,
    count: number,
    seed: bigint,
    offset: number,
    step: number,
    out: number,
  ): void;
}

/** One instance of the kernels, with a memory of its own. */
export class WasmProcessor implements Processor {
  readonly costs: KernelCosts;
  readonly kernels: Kernels;
  readonly execute: Processor['execute'];
  private readonly memory: WebAssembly.Memory;

  /** A memory with a `fixedSize` never grows, so views of it are never detached. */
  constructor(module: WebAssembly.Module, costs: KernelCosts, fixedSize?: number) {
    const pages = fixedSize === undefined ? undefined : Math.ceil(fixedSize / PAGE);
    this.memory = new WebAssembly.Memory({ initial: pages ?? 1, maximum: pages });
    this.kernels = new WebAssembly.Instance(module, { env: { memory: this.memory } })
      .exports as unknown as Kernels;
    this.execute = this.kernels.execute;
    this.costs = costs;
  }

  isZero(address: number, length: number): boolean {
    return this.kernels.isZero(address, length) !== 0;
  }

  reserve(size: number): ArrayBuffer {
    const lacking = size - this.memory.buffer.byteLength;
    if (lacking > 0) this.memory.grow(Math.ceil(lacking / PAGE));
    return this.memory.buffer;
  }
}
