import type { ShardError } from '../../errors.js';
import type { Gap } from '../reports.js';
import type { Loss } from './decoder.js';
import { fillFromHomes, intactHomes } from './intact-pieces.js';
import type { ShardSet } from './shard-set.js';
import type { StripeState } from './stripe-state.js';

/** Which bytes of some stretch of the data survive. Stripes come in rising order; those left out are lost. */
export class Survival {
  bytes = 0;
  /** Why the first lost stripe is lost. */
  problem: ShardError | undefined;
  private readonly set: ShardSet;
  private readonly end: number;
  private reached: number;
  private readonly found: Gap[] | undefined;

  /** There may be a gap in every stripe, so they are listed only `withGaps`. */
  constructor(set: ShardSet, { offset, length }: Gap, withGaps: boolean) {
    this.set = set;
    this.reached = offset;
    this.end = offset + length;
    this.found = withGaps ? [] : undefined;
  }

  /** With `fill`, a lost stripe's message is left with what survives, and zeros in the gaps. */
  add(state: StripeState, loss: Loss | undefined, fill = false): void {
    const { dataEnd, dataSize, pieceSize } = state.place;
    const start = dataEnd - dataSize;
    if (!loss) {
      this.keep(start, dataEnd);
      return;
    }
    this.problem ??= loss.error();
    const homes = intactHomes(this.set.layout.compiled, state);
    if (loss.misled) homes.fill(undefined);
    if (fill) fillFromHomes(state.stripe, homes);
    for (const [piece, home] of homes.entries()) {
      const from = start + piece * pieceSize;
      if (home !== undefined) this.keep(from, Math.min(dataEnd, from + pieceSize));
    }
  }

  /** Once all stripes have come. If the end of the data is lost, the last gap reaches it, though it be empty. */
  gaps(): Gap[] {
    const { found = [], reached, end, set } = this;
    const open = reached < end || (set.endLost && end === set.length);
    return open ? [...found, { offset: reached, length: end - reached }] : found;
  }

  private keep(start: number, end: number): void {
    const [from, to] = [Math.max(start, this.reached), Math.min(end, this.end)];
    if (to <= from) return;
    if (from > this.reached) this.found?.push({ offset: this.reached, length: from - this.reached });
    this.bytes += to - from;
    this.reached = to;
  }
}

/**
 * Makes an error say that so many bytes survive of the first `examined` of those `wanted`. It stays the same
 * object, as sinks may have been aborted with it.
 */
export function withSurvival(
  error: ShardError,
  survivingBytes: number,
  examined: number,
  wanted: number,
): ShardError {
  Object.assign(error.details, { survivingBytes, examinedBytes: examined });
  if (examined === 0) return error;
  const some = examined < wanted;
  const share = `${survivingBytes} of the ${some ? 'first ' : ''}${examined} bytes survive`;
  const advice = survivingBytes > 0 || some ? ', and `partial` saves them' : '';
  const message = `${error.message}; ${share}${advice}${some ? '; verifying counts the rest' : ''}`;
  error.stack = error.stack?.replace(error.message, () => message);
  error.message = message;
  return error;
}
