import { type Code, hasFreeDataShards } from '../../codes/code.js';
import { roundUp } from '../../engine/machine.js';
import type { Layout, Place } from '../../format/layout.js';
import { LARGE_DATA } from '../../format/piece-size.js';
import type { Job } from '../../io/job.js';
import { sum } from '../../lists.js';

/** Each read or write wakes another thread, so a batch gives every shard much to move, within these bounds. */
const BATCH_BYTES = 6 * 1024 * 1024;
const BATCH_BYTES_PER_SHARD = 64 * 1024;
const MAX_BATCH_BYTES = 16 * 1024 * 1024;
const MAX_BATCH_STRIPES = 256;
/** One batch is read while one is coded and one written, unless a single stripe is larger than this. */
const MAX_OVERLAPPED_BYTES = 24 * 1024 * 1024;
const ALIGNMENT = 64;

/** The memory in which one stripe is worked on. */
export interface Stripe {
  place: Place;
  /** The B data pieces: data, padding, digest. */
  readonly message: Uint8Array;
  /** The α pieces of each of the n shards. */
  readonly blocks: readonly Uint8Array[];
  readonly payloads: readonly Uint8Array[];
}

/** The buffers that an operation uses. The others are empty. */
export interface Needs {
  readonly message?: boolean;
  /** Default: all. */
  readonly shards?: readonly number[];
  readonly payloadSizes?: (blockSize: number) => number[];
}

export interface Stages {
  /** Fills the stripes. Returns how many, if the data ends before they do. */
  read(stripes: readonly Stripe[]): Promise<number | undefined> | Promise<void>;
  code(stripe: Stripe): void | Promise<void>;
  write?(stripes: readonly Stripe[]): Promise<void>;
  /** Default: the job's progress. */
  done?(dataEnd: number): void;
}

/** The part of a stripe's message that is data. */
export function dataOf({ message, place }: Stripe): Uint8Array {
  return message.subarray(0, place.dataSize);
}

/** How many of the first shards are simply slices of the message. Their blocks share its memory. */
export function plainShards(code: Code): number {
  return hasFreeDataShards(code) ? code.k : 0;
}

/** `length` is `undefined` until a stream has ended. */
interface Data {
  readonly length: number | undefined;
}

/** The stripes of some data, a few at a time, in memory that is used again. */
export class Batches {
  /** The memory that one stripe takes. */
  readonly stripeBytes: number;
  /** Stripes in a batch. */
  readonly size: number;
  private readonly job: Job;
  private readonly layout: Layout;
  private readonly data: Data;
  private readonly needs: Needs;
  private readonly batches: Stripe[][] = [];

  constructor(job: Job, layout: Layout, data: Data, needs: Needs, wantedBytes: number) {
    this.job = job;
    this.layout = layout;
    this.data = data;
    this.needs = needs;
    this.stripeBytes = sum(this.sizes(layout.pieceSize));
    this.size = Math.max(1, Math.min(MAX_BATCH_STRIPES, Math.floor(wantedBytes / this.stripeBytes)));
  }

  /** A batch of full stripes, or the last stripe alone. Each `slot` has memory of its own. */
  take(slot: number, first: number): Stripe[] {
    const { layout } = this;
    const length = this.data.length ?? Infinity;
    const count = Math.min(this.size, layout.lastStripe(length) - first);
    if (count === 0) return this.allocate([layout.place(first, length)], false);
    const places = Array.from({ length: count }, (_, at) => layout.place(first + at, length));
    if (!(this.batches[slot]?.length >= count))
      this.batches[slot] = this.allocate(places, length >= LARGE_DATA);
    return places.map((place, at) => Object.assign(this.batches[slot][at], { place }));
  }

  /** The message, the n blocks, then the payloads. */
  private sizes(pieceSize: number): number[] {
    const { message, shards, payloadSizes } = this.needs;
    const { code } = this.layout.compiled;
    const blockSize = code.piecesPerShard * pieceSize;
    const blocks: number[] = new Array(code.n).fill(shards ? 0 : blockSize);
    for (const index of shards ?? []) blocks[index] = blockSize;
    if (message) blocks.fill(0, 0, plainShards(code));
    return [message ? code.dataPieces * pieceSize : 0, ...blocks, ...(payloadSizes?.(blockSize) ?? [])];
  }

  /** Memory inside the engine saves copies, but is worth setting up only for large data. */
  private allocate(places: readonly Place[], inEngine: boolean): Stripe[] {
    const { code, engine } = this.layout.compiled;
    const blockSize = code.piecesPerShard * places[0].pieceSize;
    const sizes = this.sizes(places[0].pieceSize);
    const total = places.length * sum(sizes.map((size) => roundUp(size, ALIGNMENT)));
    const memory = inEngine ? engine.allocate(total) : new Uint8Array(total);
    if (code.secrecy) this.job.wipeLater(memory);
    let used = 0;
    return places.map((place) => {
      const [message, ...buffers] = sizes.map((size) => {
        const start = used;
        used += roundUp(size, ALIGNMENT);
        return memory.subarray(start, start + size);
      });
      for (let index = 0; this.needs.message && index < plainShards(code); index++) {
        buffers[index] = message.subarray(index * blockSize, (index + 1) * blockSize);
      }
      return { place, message, blocks: buffers.slice(0, code.n), payloads: buffers.slice(code.n) };
    });
  }
}

/** Takes the stripes of some data through three overlapping stages. */
export class Pipeline {
  private readonly job: Job;
  private readonly data: Data;
  private readonly batches: Batches;
  private readonly depth: number;

  constructor(job: Job, layout: Layout, data: Data, needs: Needs) {
    this.job = job;
    this.data = data;
    const shards = (needs.shards?.length ?? layout.compiled.code.n) + (needs.payloadSizes?.(0).length ?? 0);
    const wanted = Math.min(MAX_BATCH_BYTES, Math.max(BATCH_BYTES, shards * BATCH_BYTES_PER_SHARD));
    this.batches = new Batches(job, layout, data, needs, wanted);
    this.depth = this.batches.stripeBytes > MAX_OVERLAPPED_BYTES ? 1 : 3;
  }

  /** `resume` gives the next stripe worth visiting from some number on, if any. Default: every stripe. */
  async run(stages: Stages, resume = (number: number): number | undefined => number): Promise<void> {
    const { job, depth } = this;
    let turn = 0;
    let next = resume(0);
    const read = async (): Promise<Stripe[] | undefined> => {
      if (next === undefined) return undefined;
      const first = next;
      const stripes = this.batches.take(turn++ % depth, first);
      const count = (await stages.read(stripes)) ?? stripes.length;
      next = stripes[0].place.last ? undefined : resume(first + count);
      return stripes.slice(0, count);
    };
    const write = async (stripes: Stripe[]): Promise<void> => {
      if (stripes.length === 0) return;
      await stages.write?.(stripes);
      const { dataEnd } = stripes[stripes.length - 1].place;
      if (stages.done) stages.done(dataEnd);
      else job.progress(dataEnd, this.data.length);
    };

    let writing: Promise<void> | undefined;
    for (let stripes = await read(); stripes; ) {
      const reading = depth > 1 ? job.start(read()) : undefined;
      for (const stripe of stripes) {
        await stages.code(stripe);
        await job.breathe();
      }
      await writing;
      writing = job.start(write(stripes));
      if (!reading) await writing;
      stripes = await (reading ?? read());
    }
    await writing;
  }
}
