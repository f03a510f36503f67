// Lists what the message of a damaged stripe may be, from the cheapest way of finding it to the most expensive.
import { without } from '../../../lists.js';
import { Correction, type Guess } from './correction.js';
import type { StripePieces } from './pieces.js';
import type { Scratch } from './scratch.js';
import type { Search } from './steps.js';

/** Leaving out each shard in turn takes one decoding for each, so it is not tried with more shards than this. */
const MAX_SHARDS_TO_LEAVE_OUT = 256;
/** Suspecting every piece is slow. In a stripe with more pieces than this, it needs a sign of silent corruption. */
const MAX_PIECES_TO_SUSPECT = 1024;

/** Whether the files have been searched for blocks of this stripe at other offsets, and with what result. */
export type ResyncState = 'not-tried' | 'read-anew' | 'nothing-read';

/** A possible message, and the blocks that it was decoded from. The next candidate reuses its memory. */
export interface Candidate extends Guess {
  readonly message: Uint8Array;
  /** Whether it comes from all the whole blocks and from nothing else, and so is what the checksums support. */
  readonly fromWholeBlocks?: boolean;
  /** The one whole block that was left out, on suspicion of being silently corrupt. */
  readonly leftOut?: number;
}

/** Decodes some blocks of a stripe into `message`, and returns it. */
function decodeInto(
  message: Uint8Array,
  { layout, extent }: StripePieces,
  { present, blocks }: Guess,
): Uint8Array {
  const { engine, programs } = layout.compiled;
  engine.run(programs.decode(present), blocks, [message], extent.pieceSize);
  return message;
}

function allocateMessage({ layout, extent }: StripePieces, scratch: Scratch): Uint8Array {
  return scratch.allocate(layout.compiled.code.dataPieces * extent.pieceSize);
}

/** The message that the whole blocks of a decodable stripe give. */
export function decodeWholeBlocks(pieces: StripePieces, scratch: Scratch): Uint8Array {
  return decodeInto(allocateMessage(pieces, scratch), pieces, {
    present: pieces.whole,
    blocks: pieces.blocks,
  });
}

export class CandidateSearch {
  private readonly correction: Correction;
  private readonly resync: ResyncState;
  private readonly message: Uint8Array;

  constructor(pieces: StripePieces, resync: ResyncState, scratch: Scratch) {
    this.correction = new Correction(pieces, scratch);
    this.resync = resync;
    this.message = allocateMessage(pieces, scratch);
  }

  /** The stripe, with the units that the search has made good so far. */
  get pieces(): StripePieces {
    return this.correction.pieces;
  }

  /** Once `candidates` has ended: whether it stopped early, because a resync should come before the slower steps. */
  get needsResync(): boolean {
    return this.resync === 'not-tried' && !this.pieces.decodable;
  }

  /** `likelyCorrupt` is the shard to leave out first. */
  *candidates(likelyCorrupt?: number): Search<Candidate> {
    const { code } = this.pieces.layout.compiled;
    // After a resync that read nothing, these very units have already been through correction.
    if (!this.pieces.decodable && this.resync !== 'nothing-read') {
      yield* this.fromGuesses(this.correction.ofBadUnits());
    }
    if (this.needsResync) return;
    const { decodable } = this.pieces;
    if (decodable) yield* this.fromWholeBlocks(likelyCorrupt);
    const affordable = decodable || code.errorFinder || code.n * code.piecesPerShard <= MAX_PIECES_TO_SUSPECT;
    if (affordable && !code.secrecy) yield* this.fromGuesses(this.correction.ofAllUnits());
  }

  /** The digest of a secret does not cover its random pieces, so it cannot confirm a guess at the shares. */
  private *fromGuesses(guesses: Search<Guess>): Search<Candidate> {
    const { secrecy } = this.pieces.layout.compiled.code;
    for (const guess of guesses) yield guess && !secrecy ? this.decode(guess) : undefined;
  }

  /** First from all the whole blocks, and then without each of them in turn. */
  private *fromWholeBlocks(likelyCorrupt: number | undefined): Search<Candidate> {
    const { layout, whole, blocks } = this.pieces;
    yield { ...this.decode({ present: whole, blocks }), fromWholeBlocks: true };
    if (whole.length > MAX_SHARDS_TO_LEAVE_OUT) return;
    const first = whole.filter((index) => index === likelyCorrupt);
    for (const leftOut of [...first, ...without(whole, first)]) {
      const present = without(whole, [leftOut]);
      if (layout.compiled.isDecodable(present)) yield { ...this.decode({ present, blocks }), leftOut };
    }
  }

  private decode({ present, blocks }: Guess): Candidate {
    return { present, blocks, message: decodeInto(this.message, this.pieces, { present, blocks }) };
  }
}
