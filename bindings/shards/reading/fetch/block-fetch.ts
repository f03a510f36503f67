import { partAt, sameBytes } from '../../../bytes.js';
import { CHECKSUM_BYTES } from '../../../format/layout.js';
import type { Attempt } from '../../../io/attempt.js';
import type { Allocate } from '../../stripes/stripe.js';
import type { OffsetShifts } from '../offset-shifts.js';
import type { ShardCopy } from '../open/shard-copy.js';
import { FAILED_OWN_CHECKSUM, PASSED, UNREAD } from '../recover/pieces.js';
import type { ShardSet } from '../shard-set.js';
import { allUnits, type FetchState } from './fetch-state.js';
import type { ReadTask } from './hedged-reads.js';
import { type BlockAnswer, type BlockRequest, readBlocks } from './read-blocks.js';
import type { SourceFile } from './source-file.js';

/** The units that one stripe wants from a copy. */
export interface Wanted {
  readonly state: FetchState;
  readonly units: readonly number[];
}

/** What all the fetches of one operation share. */
export interface FetchContext {
  readonly set: ShardSet;
  readonly shifts: OffsetShifts;
  readonly allocate: Allocate;
}

/**
 * The task of reading units of one copy into some stripes. It reads straight into the stripes' blocks. If the task
 * is late, the stripes move to other memory, and what the task still brings in time is copied there.
 */
export class BlockFetch implements ReadTask {
  readonly file: SourceFile;
  private readonly context: FetchContext;
  private readonly copy: ShardCopy;
  private readonly wanted: readonly Wanted[];
  private requests: readonly BlockRequest[] = [];
  private readonly answers: BlockAnswer[] = [];
  private detached = false;

  constructor(context: FetchContext, copy: ShardCopy, wanted: readonly Wanted[]) {
    this.file = copy.file;
    this.context = context;
    this.copy = copy;
    this.wanted = wanted;
  }

  run(attempt: Attempt): Promise<void> {
    const { copy, context } = this;
    const { index } = copy;
    this.requests = this.wanted.map(({ state, units }) => {
      const { extent, blocks, checksums } = state.stripe;
      state.recordAsked(copy, units);
      // A second copy may be worse than the first, so it is read into separate buffers and then merged.
      const separate = state.anyRead(index, units);
      return {
        extent,
        units,
        shift: context.shifts.at(copy, extent.number),
        block: separate ? new Uint8Array(blocks[index].length) : blocks[index],
        checksums: separate ? new Uint8Array(checksums[index].length) : checksums[index],
      };
    });
    return readBlocks(attempt, context.set, copy, this.requests, this.answers);
  }

  detachBuffers(): void {
    this.detached = true;
    for (const [at, { state }] of this.wanted.entries()) {
      const { stripe } = state;
      if (stripe.checksums[this.copy.index] === this.requests[at].checksums)
        stripe.move(this.context.allocate);
    }
  }

  end(): void {
    const { copy } = this;
    const { set, allocate } = this.context;
    for (let at = 0; at < this.wanted.length; at++) {
      const { state, units } = this.wanted[at];
      const { stripe } = state;
      const request = this.requests[at];
      const answer = this.answers[at] as BlockAnswer | undefined;
      if (!answer) state.recordUnanswered(copy, units);
      else {
        // Another copy may have been asked in place of this late one, and may be arriving in the same block.
        if (this.detached && set.copies[copy.index].length > 1) stripe.move(allocate);
        if (request.block !== stripe.blocks[copy.index]) this.merge(request, answer, state);
        state.recordAnswer(copy, units, answer.good, answer.bad);
        if (state.damaged) this.recordOwnChecksums(answer, state);
      }
    }
    this.discard();
  }

  /**
   * Wipes the buffers that are not a stripe's own. They may hold part of a secret's share, even after a read that
   * failed. What an aborted read brings later still is wiped by its `Source`.
   */
  discard(): void {
    for (const [at, { block, checksums }] of this.requests.entries()) {
      if (block === this.wanted[at].state.stripe.blocks[this.copy.index]) continue;
      block.fill(0);
      checksums.fill(0);
    }
  }

  /**
   * A unit that passes shows that the checksums read with it came from the right offset. If the shard has one
   * copy, and that has not shifted, the same holds for the units of the block that were read earlier.
   */
  private recordOwnChecksums({ good, bad = [] }: BlockAnswer, state: FetchState): void {
    const { copy } = this;
    const { set, shifts } = this.context;
    if (!state.gaveGoodUnit(copy)) return;
    const isOnlyCopy = set.copies[copy.index].length === 1 && !shifts.hasShifted(copy);
    if (isOnlyCopy) state.recordOwnChecksums(copy.index, allUnits(state.extent.units));
    else if (good.length > 0) state.recordOwnChecksums(copy.index, bad);
  }

  /** Copies units from separate buffers into the stripe. Bad units are copied too, as correction can use them. */
  private merge(request: BlockRequest, { good, bad = [] }: BlockAnswer, state: FetchState): void {
    const { index } = this.copy;
    const { extent, blocks, checksums } = state.stripe;
    const passed = new Set(good);
    for (const unit of [...good, ...bad]) {
      const known = partAt(blocks[index], unit, extent.unitSize);
      const found = partAt(request.block, unit, extent.unitSize);
      const checksum = partAt(request.checksums, unit, CHECKSUM_BYTES);
      const status = state.statusOf(index, unit);
      if (status === PASSED) {
        // Two different units that both pass: one of them is silently corrupt.
        const conflicts = passed.has(unit) && !sameBytes(known, found);
        if (conflicts) this.context.set.ledger.noteSilentCorruption(extent, [this.copy]);
        continue;
      }
      // A bad unit is not replaced by a blank one, as a partial repair leaves, or by one from a wrong offset.
      const isBlank = !checksum.some(Boolean) && !found.some(Boolean);
      const mayBeMisplaced = good.length === 0 && status === FAILED_OWN_CHECKSUM;
      if (status !== UNREAD && !passed.has(unit) && (isBlank || mayBeMisplaced)) continue;
      known.set(found);
      checksums[index].set(checksum, unit * CHECKSUM_BYTES);
    }
  }
}
