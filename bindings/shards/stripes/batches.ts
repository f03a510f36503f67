import type { Layout, StripeExtent } from '../../format/layout.js';
import type { Job } from '../../io/job.js';
import type { StripeArena } from './arena.js';
import { type Allocate, type Needs, Stripe, StripeShape } from './stripe.js';

/** Each stripe takes a few objects for every shard. These limits bound that overhead for tiny or very wide stripes. */
const MAX_STRIPES = 1024;
const MAX_BLOCKS = 64 * 1024;
/** Memory inside the engine saves copies, but is worth setting up only for at least this many bytes. */
const ENGINE_BYTES = 2 * 1024 * 1024;

/** `length` is `undefined` until a stream has ended. */
export interface SizedData {
  readonly length: number | undefined;
}

/** Allocates memory for stripes. If it may hold a secret, it is wiped at the end of the job. */
export function allocator(job: Job, { compiled, secret, envelope }: Layout, inEngine = true): Allocate {
  return (size) => {
    const memory = inEngine ? compiled.engine.allocate(size) : new Uint8Array(size);
    if (secret) job.wipeLater(memory);
    // The programs of `ramp` wipe the engine's working memory after each run. For a key, once is enough.
    if (envelope) job.onEnd(() => compiled.engine.wipe(memory));
    return memory;
  };
}

export function fullShape({ compiled: { code }, pieceSize }: Layout, needs: Needs): StripeShape {
  return new StripeShape(code, needs, { pieceSize, units: code.piecesPerShard });
}

/** Hands out the stripes of some data a batch at a time, and reuses their memory. */
export class Batches {
  /** The memory that one stripe takes. */
  readonly stripeBytes: number;
  /** The most stripes that a batch may have. */
  readonly size: number;
  /** Where stripes come from, for as long as it has room. */
  private readonly arena: StripeArena | undefined;
  private readonly job: Job;
  private readonly layout: Layout;
  private readonly data: SizedData;
  private readonly needs: Needs;
  private readonly slots: Stripe[][] = [];

  constructor(
    job: Job,
    layout: Layout,
    data: SizedData,
    needs: Needs,
    wantedBytes: number,
    arena?: StripeArena,
  ) {
    this.arena = arena;
    this.job = job;
    this.layout = layout;
    this.data = data;
    this.needs = needs;
    this.stripeBytes = fullShape(layout, needs).bytes;
    const fitting = Math.min(
      MAX_STRIPES,
      MAX_BLOCKS / layout.compiled.code.n,
      wantedBytes / this.stripeBytes,
    );
    this.size = Math.max(1, Math.floor(fitting));
  }

  /** The batch from `first` on, stopping before `end`. Each `slot` has its own memory, as has the short last stripe. */
  take(slot: number, first: number, end = Infinity): Stripe[] {
    const { layout } = this;
    const length = this.data.length ?? Infinity;
    const last = layout.lastStripe(length);
    const stop = Math.min(first + this.size, end);
    const extents: StripeExtent[] = [];
    for (let number = first; number < Math.min(stop, last); number++)
      extents.push(layout.extent(number, length));
    this.slots[slot] ??= [];
    const held = this.slots[slot];
    if (extents.length > held.length) held.push(...this.allocate(extents.slice(held.length)));
    const stripes = extents.map((extent, at) => {
      const stripe = held[at];
      stripe.reuseFor(extent);
      return stripe;
    });
    if (last < stop) stripes.push(this.allocate([layout.extent(last, length)])[0]);
    return stripes;
  }

  private allocate(extents: readonly StripeExtent[]): Stripe[] {
    const shape = new StripeShape(this.layout.compiled.code, this.needs, extents[0]);
    const borrowed = this.arena?.take(extents, shape);
    if (borrowed) return borrowed;
    const size = extents.length * shape.bytes;
    const memory = allocator(this.job, this.layout, size >= ENGINE_BYTES && !extents[0].last)(size);
    return extents.map(
      (extent, at) => new Stripe(extent, shape, memory.subarray(at * shape.bytes, (at + 1) * shape.bytes)),
    );
  }
}
