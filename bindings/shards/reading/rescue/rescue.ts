// All that is tried for a stripe that does not simply decode, from the cheapest on.
import { ConsistencyCheck } from '../../../codec/syndrome.js';
import type { Job } from '../../../io/job.js';
import { without } from '../../../lists.js';
import type { ShardSet } from '../shard-set.js';
import type { StripeState } from '../stripe-state.js';
import { type Guess, StripeCorrection } from './correction.js';
import { solveBadPieces } from './salvage.js';
import { SlipSearch } from './slips.js';

/** Leaving out each shard in turn takes a decoding for each, so it is not tried on more than these. */
const MAX_SUSPECTS = 256;
/** A search among all the pieces of a stripe is slow. With more than these, it needs a sign that checksums lie. */
const MAX_BLIND_PIECES = 1024;

/** What a stripe's message may be. */
export interface Candidate {
  /** Valid until the next candidate. */
  readonly message: Uint8Array;
  /** Whether it is from all the blocks that pass their checksums, and from nothing else. */
  readonly plain: boolean;
  /** The one block left out, although it passes. */
  readonly culprit?: number;
  /** Whether the blocks that it is from belong to one codeword. */
  consistent(): boolean;
}

type Basis = Guess & Pick<Candidate, 'plain' | 'culprit'>;

/** Whether enough shards have given bytes, good or bad, for a rescue to have a chance. */
export function mayBeRescued({ layout }: ShardSet, state: StripeState): boolean {
  return state.damaged && state.shardsRead() >= layout.compiled.code.k;
}

export class Rescue {
  /** It is tried first, as a faulty machine is likely to have spoilt many stripes. */
  lastCulprit = -1;
  private readonly job: Job;
  private readonly set: ShardSet;
  private search: SlipSearch | undefined;

  constructor(job: Job, set: ShardSet) {
    this.job = job;
    this.set = set;
  }

  private get slips(): SlipSearch {
    this.search ??= new SlipSearch(this.job, this.set);
    return this.search;
  }

  /** For a stripe that too few shards reach to: it gains the pieces of data that have only slipped. */
  async savePieces(state: StripeState): Promise<void> {
    if (state.damaged) await this.slips.relocateData(state);
  }

  /** For a stripe of which all has been read. Meanwhile the stripe gains the pieces that prove good. */
  async *candidates(state: StripeState): AsyncGenerator<Candidate> {
    const { compiled } = this.set.layout;
    const { pieceSize } = state.place;
    const message = new Uint8Array(state.stripe.message.length);
    const correction = new StripeCorrection(this.job, this.set.layout, state);
    try {
      for await (const { present, blocks, plain, culprit } of this.bases(state, correction)) {
        compiled.engine.run(compiled.programs.decode(present), blocks, [message], pieceSize);
        const consistent = () => new ConsistencyCheck(compiled).passes(present, blocks, pieceSize);
        yield { message, plain, culprit, consistent };
        await this.job.yieldIfDue();
      }
    } finally {
      message.fill(0);
      if (compiled.code.secrecy) correction.wipe();
    }
  }

  private async *bases(state: StripeState, correction: StripeCorrection): AsyncGenerator<Basis> {
    const { compiled } = this.set.layout;
    const { code } = compiled;
    const enough = (): boolean => compiled.isDecodable(state.whole());
    if (!enough()) yield* this.guesses(correction.ofBadPieces());
    // Reading tries this before a stripe counts as stuck. Here it comes late, as it would spread a lie.
    if (!enough() && !state.stuck) solveBadPieces(this.set.layout, state);
    if (!enough() && (await this.slips.relocate(state)) && !enough())
      yield* this.guesses(correction.ofBadPieces());
    if (enough()) yield* this.ofWholeBlocks(state);
    const affordable = code.errorFinder || code.n * code.piecesPerShard <= MAX_BLIND_PIECES || enough();
    if (affordable && !code.secrecy) yield* this.guesses(correction.ofAnyPieces());
  }

  /** The digest says nothing of a secret's random pieces, so only checksums can vouch for its shares. */
  private async *guesses(guesses: AsyncIterable<Guess>): AsyncGenerator<Basis> {
    for await (const guess of guesses) {
      if (!this.set.layout.compiled.code.secrecy) yield { ...guess, plain: false };
    }
  }

  /** A block can be wrong under a right checksum, as after a memory fault on the machine that wrote it. */
  private *ofWholeBlocks(state: StripeState): Generator<Basis> {
    const { blocks } = state.stripe;
    const whole = state.whole();
    yield { present: whole, blocks, plain: true };
    const first = whole.filter((index) => index === this.lastCulprit);
    for (const culprit of whole.length > MAX_SUSPECTS ? [] : [...first, ...without(whole, first)]) {
      const present = without(whole, [culprit]);
      if (this.set.layout.compiled.isDecodable(present)) yield { present, blocks, plain: false, culprit };
    }
  }
}
