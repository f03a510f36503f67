// For small data, allocating memory and cutting it into stripes would take longer than the coding itself.
import { slice } from '../../bytes.js';
import type { Engine } from '../../engine/engine.js';
import type { Layout, StripeExtent } from '../../format/layout.js';
import { Stripe, type StripeShape } from './stripe.js';

const BYTES = 2 ** 21;

const arenas = /* @__PURE__ */ new Map<Engine, StripeArena>();

/** An engine's memory for small jobs, which borrow it one at a time. It keeps the stripes that were last cut from it. */
export class StripeArena {
  private readonly engine: Engine;
  private readonly memory: Uint8Array;
  /** The stripes lie end to end in the memory. The first `taken` belong to the borrower, and fill `used` bytes. */
  private readonly stripes: Stripe[] = [];
  private taken = 0;
  private used = 0;
  private lent = false;

  private constructor(engine: Engine) {
    this.engine = engine;
    this.memory = engine.allocate(BYTES);
  }

  /** Gives no arena if so many bytes do not fit, if they belong to a secret, or while another job has the arena. */
  static borrow({ compiled: { engine }, secret }: Layout, bytes: number): StripeArena | undefined {
    if (bytes > BYTES || secret) return undefined;
    const arena = arenas.get(engine) ?? new StripeArena(engine);
    if (arena.lent) return undefined;
    arenas.set(engine, arena);
    arena.lent = true;
    return arena;
  }

  /** Stripes for these extents, or `undefined` if there is no room. Their memory is not cleared. */
  take(extents: readonly StripeExtent[], shape: StripeShape): Stripe[] | undefined {
    if (this.used + extents.length * shape.bytes > BYTES) return undefined;
    const { stripes } = this;
    return extents.map((extent) => {
      if (!stripes[this.taken]?.shape.matches(shape)) {
        stripes.length = this.taken;
        stripes.push(new Stripe(extent, shape, slice(this.memory, this.used, this.used + shape.bytes)));
      }
      const stripe = stripes[this.taken++];
      this.used += shape.bytes;
      stripe.reuseFor(extent);
      return stripe;
    });
  }

  /** Ends the loan. If a late read may still write into one of the stripes, the arena is discarded instead. */
  giveBack(): void {
    if (this.stripes.some((stripe) => stripe.moved)) this.discard();
    this.taken = 0;
    this.used = 0;
    this.lent = false;
  }

  /** Makes sure that this arena is never lent again. */
  discard(): void {
    if (arenas.get(this.engine) === this) arenas.delete(this.engine);
  }
}
