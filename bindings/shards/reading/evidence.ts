// Holds the pieces of a stripe against each other and against a message, as checksums can lie.
import { partAt, sameBytes } from '../../bytes.js';
import type { ConsistencyCheck } from '../../codec/syndrome.js';
import type { Layout } from '../../format/layout.js';
import { range } from '../../lists.js';
import { refutes, solveBadPieces } from './rescue/salvage.js';
import type { ShardSet } from './shard-set.js';
import type { StripeState } from './stripe-state.js';

/** Damage that has spared the last so many bytes of a block is taken to have spared its checksums. */
const TAIL_BYTES = 8;

/** Whether every piece that passes its checksum is seen to be of one codeword. A repair may read any of them. */
export function allAgree(layout: Layout, state: StripeState, check: ConsistencyCheck): boolean {
  solveBadPieces(layout, state);
  const whole = state.whole();
  if (state.contradicted || state.hasBrokenBlock() || !layout.compiled.isDecodable(whole)) return false;
  return check.passes(whole, state.stripe.blocks, state.place.pieceSize);
}

/** Whether any one of the whole blocks could be done without. If not, a wrong one may agree with the rest. */
export function hasSpare({ compiled: { code } }: Layout, state: StripeState): boolean {
  return code.n - state.whole().length < code.tolerance;
}

/** The blocks that a message gives, unless it is a secret. */
export class Codeword {
  private readonly set: ShardSet;
  private readonly state: StripeState;
  private readonly allBlocks: Uint8Array;

  constructor(set: ShardSet, state: StripeState, message: Uint8Array) {
    const { engine, programs } = set.layout.compiled;
    this.set = set;
    this.state = state;
    this.allBlocks = new Uint8Array(state.stripe.allBlocks.length);
    engine.run(programs.encodeJoined(), [message], [this.allBlocks], state.place.pieceSize);
  }

  /** For a message that no digest confirms: whether a good piece, or else the checksum of a bad one, is against it. */
  isRefuted(): boolean {
    const { set, state } = this;
    const { blocks } = state.stripe;
    if (blocks.some((read, index) => this.lies(index, read))) return true;
    // Blocks that agree with one to spare outweigh a checksum, which may itself be what is damaged.
    if (hasSpare(set.layout, state)) return false;
    return blocks.some((read, index) => {
      const block = this.blockIn(this.allBlocks, index);
      const spared = sameBytes(read.subarray(-TAIL_BYTES), block.subarray(-TAIL_BYTES));
      return refutes(set.layout, state, index, read, block, spared);
    });
  }

  /** Makes it the stripe's, and names the shards that were wrong under a right checksum in the blocks `asRead`. */
  restore(asRead = this.state.stripe.allBlocks): void {
    const { set, state } = this;
    for (const index of state.stripe.blocks.keys()) {
      if (this.lies(index, this.blockIn(asRead, index))) set.noteMisleading(state.place, index);
      for (let unit = 0; unit < state.place.units; unit++) state.markGood(index, unit);
    }
    state.stripe.allBlocks.set(this.allBlocks);
  }

  private lies(index: number, read: Uint8Array): boolean {
    const { units, unitSize } = this.state.place;
    const unitOf = (block: Uint8Array, unit: number) => partAt(block, unit, unitSize);
    const block = this.blockIn(this.allBlocks, index);
    return range(0, units).some(
      (unit) => this.state.isGood(index, unit) && !sameBytes(unitOf(read, unit), unitOf(block, unit)),
    );
  }

  private blockIn(allBlocks: Uint8Array, index: number): Uint8Array {
    return partAt(allBlocks, index, this.state.stripe.shape.block);
  }
}
