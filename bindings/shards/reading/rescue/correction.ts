// Mends a stripe byte position by byte position, where too few of its pieces pass their checksums.
import { slice } from '../../../bytes.js';
import type { Piece } from '../../../codec/correct/search.js';
import { correctSuspects } from '../../../codec/correct/suspect-pieces.js';
import { nearlyPassingUnits } from '../../../format/checksums.js';
import type { Layout } from '../../../format/layout.js';
import type { Job } from '../../../io/job.js';
import { range, without } from '../../../lists.js';
import type { StripeState } from '../stripe-state.js';
import { solveBadPieces } from './salvage.js';

/** Pieces that come right leave fewer suspects, among which a search reaches further. So there are rounds. */
const MAX_ROUNDS = 6;
/** How often in one round more shards are given up as wholly wrong. */
const MAX_ERASINGS = 4;
/** A shard that is wrong at half the failing positions, and at this many, is no case of scattered errors. */
const WHOLLY_WRONG = 32;
const WHOLLY_WRONG_IF_STUCK = 4;
/** A piece that was never read is an error at every position, so a shard with more is of no use to a search. */
const MAX_HOLES = 2;
/** With this many pieces, all bad, a shard is taken to be wholly wrong from the start. */
const MANY_UNITS = 8;

/** The blocks of the `present` shards belong to one codeword. Only the digest can tell if it is the right one. */
export interface Guess {
  readonly present: readonly number[];
  readonly blocks: readonly Uint8Array[];
}

interface CorrectionPass extends Guess {
  /** Whether no position is left wrong. */
  readonly complete: boolean;
  readonly whollyWrong: readonly number[];
}

/** Works on copies. The stripe itself gains only the pieces that their checksums vouch for. */
export class StripeCorrection {
  private readonly job: Job;
  private readonly layout: Layout;
  private readonly state: StripeState;
  /** By shard. Each pass starts again from the bytes that were read, as the one before may have guessed wrong. */
  private readonly scratch: Uint8Array[] = [];

  constructor(job: Job, layout: Layout, state: StripeState) {
    this.job = job;
    this.layout = layout;
    this.state = state;
  }

  /** Mends bad pieces until the whole blocks suffice. Guesses come where checksums may be what is damaged. */
  async *ofBadPieces(): AsyncGenerator<Guess> {
    const { state } = this;
    const decodable = (): boolean => this.layout.compiled.isDecodable(state.whole());
    const enough = (): boolean => decodable() || (solveBadPieces(this.layout, state) && decodable());
    if (this.keepVouched(state.stripe.blocks, range(0, state.stripe.blocks.length)) && enough()) return;
    for (let round = 0, gained = true; gained && round < MAX_ROUNDS; round++) {
      gained = false;
      for await (const pass of this.passes(() => state.lacking())) {
        if (this.keepVouched(pass.blocks, pass.present)) {
          if (enough()) return;
          gained = true;
        }
        if (pass.complete) yield pass;
      }
    }
  }

  /** Suspects every piece, as one may be wrong under a right checksum. */
  async *ofAnyPieces(): AsyncGenerator<Guess> {
    const { place, blocks } = this.state.stripe;
    const all = range(0, place.units);
    for await (const pass of this.passes(() => blocks.map(() => all))) if (pass.complete) yield pass;
  }

  /** Its copies may be shares of a secret. */
  wipe(): void {
    for (const block of this.scratch) block?.fill(0);
  }

  /**
   * A lost shard costs half the redundancy that a wrong one does, and far less time. So shards that look wholly
   * wrong are left out first. But they may be wrong only in stretches, so the last pass has them all.
   */
  private async *passes(suspectUnits: () => readonly (readonly number[])[]): AsyncGenerator<CorrectionPass> {
    const { compiled } = this.layout;
    const { state } = this;
    const { units } = state.place;
    const lacking = state.lacking();
    const holes = lacking.map((bad, index) => bad.filter((unit) => state.isHole(index, unit)).length);
    const all = range(0, holes.length).filter((index) => holes[index] <= Math.min(MAX_HOLES, units - 1));
    let present = all.filter(
      (index) => holes[index] === 0 && (units < MANY_UNITS || lacking[index].length < units),
    );
    let hasty = present.length < all.length;
    for (let erasings = 0; erasings <= MAX_ERASINGS && compiled.isDecodable(present); erasings++) {
      const pass = await this.pass(present, suspectUnits(), WHOLLY_WRONG);
      yield pass;
      if (pass.whollyWrong.length === 0) break;
      present = without(present, pass.whollyWrong);
      hasty = true;
    }
    if (hasty && compiled.isDecodable(all)) yield await this.pass(all, suspectUnits(), Infinity);
  }

  /** It stops once a shard has shown itself wholly wrong by `enough` changes. */
  private async pass(
    present: readonly number[],
    suspectUnits: readonly (readonly number[])[],
    enough: number,
  ): Promise<CorrectionPass> {
    const { compiled } = this.layout;
    const { blocks, suspects } = this.copiesOf(present, suspectUnits);
    const changes = new Uint32Array(blocks.length);
    let [visited, most, complete] = [0, 0, true];
    for (const changed of correctSuspects(compiled, blocks, present, this.state.place.pieceSize, suspects)) {
      visited++;
      complete &&= changed !== undefined;
      for (const index of new Set(changed?.map(({ index }) => index)))
        most = Math.max(most, ++changes[index]);
      if (most >= enough && 2 * most >= visited) {
        complete = false;
        break;
      }
      const pause = this.job.yieldIfDue();
      if (pause) await pause;
    }
    const suspicious = !complete && most >= WHOLLY_WRONG_IF_STUCK && 2 * most >= visited;
    const whollyWrong = suspicious ? present.filter((index) => 2 * changes[index] > most) : [];
    return { present, blocks, complete, whollyWrong };
  }

  private copiesOf(present: readonly number[], suspectUnits: readonly (readonly number[])[]) {
    const { state } = this;
    const { unitSize, pieceSize } = state.place;
    const piecesPerUnit = unitSize / pieceSize;
    const blocks = [...state.stripe.blocks];
    const suspects: Piece[] = [];
    for (const index of present) {
      if (suspectUnits[index].length === 0) continue;
      blocks[index] = this.scratch[index] ??= new Uint8Array(blocks[index].length);
      blocks[index].set(state.stripe.blocks[index]);
      for (const unit of suspectUnits[index]) {
        if (state.isHole(index, unit)) blocks[index].fill(0, unit * unitSize, (unit + 1) * unitSize);
        for (let at = 0; at < piecesPerUnit; at++) suspects.push({ index, piece: unit * piecesPerUnit + at });
      }
    }
    return { blocks, suspects };
  }

  /** Takes into the stripe those of its bad units that are right in `blocks`. Says whether there were any. */
  private keepVouched(blocks: readonly Uint8Array[], present: readonly number[]): boolean {
    const { layout, state } = this;
    const { place, stripe } = state;
    const lacking = state.lacking();
    let any = false;
    for (const index of present) {
      const read = lacking[index].filter((unit) => state.isBad(index, unit));
      const checked = { block: blocks[index], checksums: stripe.checksums[index] };
      for (const unit of nearlyPassingUnits(layout, place, index, checked, read)) {
        const start = unit * place.unitSize;
        stripe.blocks[index].set(slice(blocks[index], start, start + place.unitSize), start);
        state.markGood(index, unit);
        any = true;
      }
      if (state.anyGood(index, read)) state.markOwnChecksums(index, read);
    }
    return any;
  }
}
