import { partAt, sameBytes } from '../../bytes.js';
import { CHECKSUM_BYTES } from '../../format/layout.js';
import type { Attempt } from '../../io/attempt.js';
import type { Allocate } from '../stripes/stripe.js';
import type { Errand } from './errands.js';
import type { Request, ShardCopy } from './shard-copy.js';
import type { ShardSet } from './shard-set.js';
import type { SourceFile } from './source-file.js';
import { allUnits, type StripeState } from './stripe-state.js';

export interface Wanted {
  readonly state: StripeState;
  readonly units: readonly number[];
}

/**
 * The errand of reading units of one copy into some stripes. It reads straight into their blocks. If it is
 * left behind, the stripes move to other memory, and whatever it still brings in time is copied there.
 */
export class CopyFetch implements Errand {
  readonly file: SourceFile;
  private readonly copy: ShardCopy;
  private readonly set: ShardSet;
  private readonly wanted: readonly Wanted[];
  private readonly allocate: Allocate;
  private requests: Request[] = [];
  private left = false;

  constructor(copy: ShardCopy, set: ShardSet, wanted: readonly Wanted[], allocate: Allocate) {
    this.file = copy.file;
    this.copy = copy;
    this.set = set;
    this.wanted = wanted;
    this.allocate = allocate;
  }

  run(attempt: Attempt): Promise<void> {
    const { copy } = this;
    const { index } = copy;
    this.requests = this.wanted.map(({ state, units }) => {
      const { place, blocks, checksums } = state.stripe;
      state.markAsked(copy, units, true);
      // A further copy may be worse, and must not overwrite what was read.
      const aside = state.anyGood(index, units) || units.some((unit) => state.isBad(index, unit));
      const block = aside ? new Uint8Array(blocks[index].length) : blocks[index];
      const sums = aside ? new Uint8Array(checksums[index].length) : checksums[index];
      return { place, block, checksums: sums, units, good: undefined, bad: undefined };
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
        if (this.left && this.set.copies[copy.index].length > 1) stripe.move(this.allocate);
        if (block !== stripe.blocks[copy.index]) this.bringOver(request, state);
        state.markAnswer(copy, good, request.bad);
        state.damaged ||= good.length < units.length;
        if (state.damaged) this.noteOwnChecksums(request, state);
      }
      // What was read aside, even by a read that failed, may be of a share.
      if (block !== stripe.blocks[copy.index]) for (const read of [block, request.checksums]) read.fill(0);
    }
  }

  /** One that passes shows that the others were read from the right place, and so were all of an only copy. */
  private noteOwnChecksums({ place, good = [], bad = [] }: Request, state: StripeState): void {
    const { copy } = this;
    if (!state.tookFrom(copy)) return;
    const only = this.set.copies[copy.index].length === 1 && !copy.slipped;
    if (only || good.length > 0) state.markOwnChecksums(copy.index, only ? allUnits(place.units) : bad);
  }

  /**
   * Bad units come too, as they are mostly right; but a blank, as a partial repair leaves, takes the place of none,
   * and one that may have slipped of none that has not. A good one that is there already must be the same.
   */
  private bringOver({ place, block, checksums, good = [], bad = [] }: Request, state: StripeState): void {
    const { index } = this.copy;
    const target = state.stripe.blocks[index];
    const passed = new Set(good);
    for (const unit of [...good, ...bad]) {
      const start = unit * place.unitSize;
      const [known, found] = [target, block].map((bytes) => bytes.subarray(start, start + place.unitSize));
      const sum = partAt(checksums, unit, CHECKSUM_BYTES);
      if (state.isGood(index, unit)) {
        if (passed.has(unit) && !sameBytes(known, found)) {
          this.copy.noteInconsistent(place);
          this.set.doubted.add(place.number);
        }
        continue;
      }
      const isBlank = !sum.some(Boolean) && !found.some(Boolean);
      const isMisplaced = good.length === 0 && state.hasOwnChecksum(index, unit);
      if (state.isBad(index, unit) && !passed.has(unit) && (isBlank || isMisplaced)) continue;
      known.set(found);
      state.stripe.checksums[index].set(sum, unit * CHECKSUM_BYTES);
    }
  }
}
