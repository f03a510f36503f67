// Error correction for a stripe in which too few units pass their checksums. Each byte position of a stripe is a
// codeword of its own, so a few wrong bytes at each position can be corrected however many units they are in.
import { partAt } from '../../../bytes.js';
import type { Piece } from '../../../codec/correct/search.js';
import { correctSuspects } from '../../../codec/correct/suspect-pieces.js';
import { nearlyPassingUnits } from '../../../format/checksums.js';
import { range, without } from '../../../lists.js';
import { FAILED_OWN_CHECKSUM, PASSED, type StripePieces, type UnitChange } from './pieces.js';
import type { Scratch } from './scratch.js';
import { solveBadPieces } from './solve.js';
import type { Search, Steps } from './steps.js';

/** Each corrected unit leaves fewer suspects, among which the search finds more errors. So correction is repeated. */
const MAX_ROUNDS = 6;
/** How often in one round further shards are treated as erased because they look wholly wrong. */
const MAX_ERASURE_STEPS = 4;
/** A shard looks wholly wrong if it is wrong at half the failing positions, and at this many or more. */
const WHOLLY_WRONG_POSITIONS = 32;
/** The same limit for a pass that left some position uncorrected. */
const WHOLLY_WRONG_POSITIONS_IF_INCOMPLETE = 4;
/** An unread unit is an error at every position, so a shard with more of them than this only hinders the search. */
const MAX_HOLES = 2;
/** A block that has at least this many units, none of them good, is taken to be wholly wrong from the start. */
const MANY_UNITS = 8;

/** Blocks of the `present` shards that belong to one codeword. Only the digest can tell if it is the right one. */
export interface Guess {
  readonly present: readonly number[];
  readonly blocks: readonly Uint8Array[];
}

/** The result of one attempt at all byte positions. */
interface Pass extends Guess {
  /** Whether every failing position was corrected. */
  readonly complete: boolean;
  readonly whollyWrong: readonly number[];
}

type UnitsByShard = readonly (readonly number[])[];

/** One run of correction. It never changes the stripe that it is given: `pieces` is that stripe as improved so far. */
export class Correction {
  private current: StripePieces;
  private readonly scratch: Scratch;
  /** By shard. Each pass starts again from the uncorrected bytes, as the pass before may have guessed wrong. */
  private readonly workingBlocks: Uint8Array[] = [];

  constructor(pieces: StripePieces, scratch: Scratch) {
    this.current = pieces;
    this.scratch = scratch;
  }

  /** The stripe with the corrected units that their checksums confirm, and with any that were solved for. */
  get pieces(): StripePieces {
    return this.current;
  }

  /**
   * Corrects bad units until the stripe is decodable. Meanwhile it yields each complete correction that the
   * checksums do not confirm, since the checksums may be what is damaged.
   */
  *ofBadUnits(): Search<Guess> {
    const { blocks } = this.current;
    if (this.keepConfirmed({ blocks, present: range(0, blocks.length) }) && this.makeDecodable()) return;
    for (let round = 0, improved = true; improved && round < MAX_ROUNDS; round++) {
      improved = false;
      for (const pass of this.passes(() => this.current.lacking)) {
        if (pass && this.keepConfirmed(pass)) {
          if (this.makeDecodable()) return;
          improved = true;
        }
        yield pass?.complete ? pass : undefined;
      }
    }
    this.makeDecodable();
  }

  /** Suspects every unit, even those that pass their checksums, as some may be silently corrupt. */
  *ofAllUnits(): Search<Guess> {
    const { extent, blocks } = this.current;
    const all = range(0, extent.units);
    for (const pass of this.passes(() => blocks.map(() => all))) yield pass?.complete ? pass : undefined;
  }

  /** Solves for the remaining bad pieces if too few blocks are whole. Returns whether the stripe is now decodable. */
  private makeDecodable(): boolean {
    if (!this.current.decodable) this.current = solveBadPieces(this.current, this.scratch) ?? this.current;
    return this.current.decodable;
  }

  /**
   * An erased shard uses half the redundancy that a wrong one does, and far less time. So the first passes leave
   * out shards that look wholly wrong. Those may be wrong only in stretches, so the last pass includes them.
   */
  private *passes(suspectUnits: () => UnitsByShard): Search<Pass> {
    const pieces = this.current;
    const { layout, extent, lacking } = pieces;
    const holes = lacking.map((units, index) => units.filter((unit) => pieces.isHole(index, unit)).length);
    const all = range(0, holes.length).filter(
      (index) => holes[index] <= Math.min(MAX_HOLES, extent.units - 1),
    );
    let present = all.filter(
      (index) => holes[index] === 0 && (extent.units < MANY_UNITS || lacking[index].length < extent.units),
    );
    for (let step = 0; step <= MAX_ERASURE_STEPS && layout.compiled.isDecodable(present); step++) {
      const pass = yield* this.pass(present, suspectUnits(), WHOLLY_WRONG_POSITIONS);
      yield pass;
      if (pass.whollyWrong.length === 0) break;
      present = without(present, pass.whollyWrong);
    }
    if (present.length < all.length && layout.compiled.isDecodable(all))
      yield yield* this.pass(all, suspectUnits(), Infinity);
  }

  /** Corrects position after position. It stops early once `changeLimit` changes show a shard to be wholly wrong. */
  private *pass(present: readonly number[], suspectUnits: UnitsByShard, changeLimit: number): Steps<Pass> {
    const { layout, extent } = this.current;
    const { blocks, suspects } = this.workingCopy(present, suspectUnits);
    const changes = new Uint32Array(blocks.length);
    let [visited, mostChanges, complete] = [0, 0, true];
    for (const changed of correctSuspects(layout.compiled, blocks, present, extent.pieceSize, suspects)) {
      visited++;
      complete &&= changed !== undefined;
      for (const index of new Set(changed?.map(({ index }) => index)))
        mostChanges = Math.max(mostChanges, ++changes[index]);
      if (mostChanges >= changeLimit && 2 * mostChanges >= visited) {
        complete = false;
        break;
      }
      yield;
    }
    const anyWhollyWrong =
      !complete && mostChanges >= WHOLLY_WRONG_POSITIONS_IF_INCOMPLETE && 2 * mostChanges >= visited;
    const whollyWrong = anyWhollyWrong ? present.filter((index) => 2 * changes[index] > mostChanges) : [];
    return { present, blocks, complete, whollyWrong };
  }

  /** The blocks for a pass, with copies of those that it may change, and the pieces in which it looks for errors. */
  private workingCopy(present: readonly number[], suspectUnits: UnitsByShard) {
    const pieces = this.current;
    const { unitSize, pieceSize } = pieces.extent;
    const piecesPerUnit = unitSize / pieceSize;
    const blocks = [...pieces.blocks];
    const suspects: Piece[] = [];
    for (const index of present) {
      if (suspectUnits[index].length === 0) continue;
      blocks[index] = this.workingBlocks[index] ??= this.scratch.allocate(blocks[index].length);
      blocks[index].set(pieces.blocks[index]);
      for (const unit of suspectUnits[index]) {
        if (pieces.isHole(index, unit)) partAt(blocks[index], unit, unitSize).fill(0);
        for (let at = 0; at < piecesPerUnit; at++) suspects.push({ index, piece: unit * piecesPerUnit + at });
      }
    }
    return { blocks, suspects };
  }

  /** Takes from a guess the bad units that now match their checksums. Returns whether there were any. */
  private keepConfirmed({ blocks, present }: Guess): boolean {
    const pieces = this.current;
    const { layout, extent } = pieces;
    const changes = present.flatMap((index) => {
      const bad = pieces.lacking[index].filter((unit) => pieces.isBad(index, unit));
      const checked = { block: blocks[index], checksums: pieces.checksums[index] };
      const confirmed = new Set(nearlyPassingUnits(layout, extent, index, checked, bad));
      if (confirmed.size === 0) return [];
      // One matching checksum shows that the checksums of this block were read from the right offset.
      return bad.map((unit): UnitChange => {
        if (!confirmed.has(unit)) return { index, unit, status: FAILED_OWN_CHECKSUM };
        return { index, unit, status: PASSED, bytes: partAt(blocks[index], unit, extent.unitSize) };
      });
    });
    if (changes.length > 0) this.current = pieces.withUnits(changes, this.scratch);
    return changes.length > 0;
  }
}
