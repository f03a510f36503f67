import { sameBytes } from '../../bytes.js';
import type { Attempt } from '../../io/attempt.js';
import type { Allocate } from '../stripes/stripe.js';
import type { Errand } from './errands.js';
import type { Request, ShardCopy } from './shard-copy.js';
import type { SourceFile } from './source-file.js';
import type { StripeState } from './stripe-state.js';

export interface Wanted {
  readonly state: StripeState;
  readonly units: readonly number[];
}

/**
 * The errand of reading units of one copy into some stripes. It reads straight into their blocks. If it is
 * left behind, the stripes move to other memory, and whatever it still brings in time is copied there.
 */
export class Fetch implements Errand {
  readonly file: SourceFile;
  private readonly copy: ShardCopy;
  /** All the copies of its shard. */
  private readonly rivals: readonly ShardCopy[];
  private readonly wanted: readonly Wanted[];
  private readonly allocate: Allocate;
  private requests: Request[] = [];
  private left = false;

  constructor(copy: ShardCopy, rivals: readonly ShardCopy[], wanted: readonly Wanted[], allocate: Allocate) {
    this.file = copy.file;
    this.copy = copy;
    this.rivals = rivals;
    this.wanted = wanted;
    this.allocate = allocate;
  }

  run(attempt: Attempt): Promise<void> {
    const { copy } = this;
    const { index } = copy;
    this.requests = this.wanted.map(({ state, units }) => {
      const { place, blocks, checksums } = state.stripe;
      state.markAsked(copy, units, true);
      // A further copy may be bad, and must not overwrite what is good.
      const aside = state.anyGood(index, units);
      const block = aside ? new Uint8Array(blocks[index].length) : blocks[index];
      return { place, block, checksums: checksums[index], units, good: undefined, bad: undefined };
    });
    return copy.read(attempt, this.requests);
  }

  leave(): void {
    this.left = true;
    const { index } = this.copy;
    for (const [at, { state }] of this.wanted.entries()) {
      const { stripe } = state;
      if (stripe.checksums[index] === this.requests[at].checksums) stripe.move(this.allocate);
    }
  }

  end(): void {
    const { copy } = this;
    for (let at = 0; at < this.wanted.length; at++) {
      const { state, units } = this.wanted[at];
      const { stripe } = state;
      const request = this.requests[at];
      const { block, good } = request;
      if (!good) state.markAsked(copy, units, false);
      else {
        // Another copy may have been asked in its stead, and be landing in the very block.
        if (this.left && this.rivals.length > 1) stripe.move(this.allocate);
        if (block !== stripe.blocks[copy.index]) this.bringOver(request, stripe.blocks[copy.index], state);
        for (const unit of good) state.markGood(copy.index, unit);
        for (const unit of request.bad ?? []) state.markBad(copy.index, unit);
        state.damaged ||= good.length < units.length;
      }
    }
  }

  /** Bad units come too, as they are mostly right. A good one that is there already must be the same. */
  private bringOver({ place, block, units, good }: Request, target: Uint8Array, state: StripeState): void {
    const passed = new Set(good);
    for (const unit of units) {
      const start = unit * place.unitSize;
      const [known, found] = [target, block].map((bytes) => bytes.subarray(start, start + place.unitSize));
      if (!state.isGood(this.copy.index, unit)) known.set(found);
      else if (passed.has(unit) && !sameBytes(known, found)) this.copy.noteInconsistent(place);
      found.fill(0);
    }
  }
}
