// For small data, getting memory and cutting it into stripes would take longer than the coding.
import { slice } from '../../bytes.js';
import type { Engine } from '../../engine/engine.js';
import type { Layout, Place } from '../../format/layout.js';
import { Stripe, type StripeShape } from './stripe.js';

const BYTES = 2 ** 21;

/** One for each engine. */
const workbenches = /* @__PURE__ */ new Map<Engine, Workbench>();

/** Memory in an engine that one job after another borrows, with the stripes last cut from it. */
export class Workbench {
  private readonly engine: Engine;
  private readonly memory: Uint8Array;
  /** End to end from the start of the memory. The first `taken` are the borrower's, and take `used` bytes. */
  private readonly stripes: Stripe[] = [];
  private taken = 0;
  private used = 0;
  private lent = false;

  private constructor(engine: Engine) {
    this.engine = engine;
    this.memory = engine.allocate(BYTES);
  }

  /** `undefined` if so many bytes do not fit, if they are of a secret, or while another job has it. */
  static borrow({ compiled: { engine }, secret }: Layout, bytes: number): Workbench | undefined {
    if (bytes > BYTES || secret) return undefined;
    const workbench = workbenches.get(engine) ?? new Workbench(engine);
    if (workbench.lent) return undefined;
    workbenches.set(engine, workbench);
    workbench.lent = true;
    return workbench;
  }

  /** Stripes for these places, which hold whatever they held before; `undefined` if there is no room. */
  take(places: readonly Place[], shape: StripeShape): Stripe[] | undefined {
    if (this.used + places.length * shape.bytes > BYTES) return undefined;
    const { stripes } = this;
    return places.map((place) => {
      if (!stripes[this.taken]?.shape.matches(shape)) {
        stripes.length = this.taken;
        stripes.push(new Stripe(place, shape, slice(this.memory, this.used, this.used + shape.bytes)));
      }
      const stripe = stripes[this.taken++];
      this.used += shape.bytes;
      stripe.place = place;
      return stripe;
    });
  }

  /** Once the job is done with its stripes. If a read was left behind in one, it is discarded instead. */
  giveBack(): void {
    if (this.stripes.some((stripe) => stripe.moved)) this.discard();
    this.taken = 0;
    this.used = 0;
    this.lent = false;
  }

  /** The next borrower gets another. */
  discard(): void {
    if (workbenches.get(this.engine) === this) workbenches.delete(this.engine);
  }
}
