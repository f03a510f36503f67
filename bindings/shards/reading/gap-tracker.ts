import type { ByteRange } from '../../bytes.js';
import type { ShardError } from '../../errors.js';
import type { Gap } from '../reports.js';
import type { Stripe } from '../stripes/stripe.js';
import { fillFromLocations, intactLocations } from './intact-pieces.js';
import type { Loss } from './outcome.js';
import type { ShardSet } from './shard-set.js';

/** Tracks which bytes of a range of the data survive. Stripes come in rising order, and those left out are lost. */
export class GapTracker {
  private readonly set: ShardSet;
  private readonly end: number;
  private readonly found: Gap[] | undefined;
  /** The end of the last bytes that survive. */
  private reached: number;
  private surviving = 0;
  private firstError: ShardError | undefined;

  /** There may be a gap in every stripe, which takes memory. So a caller that only counts turns `listGaps` off. */
  constructor(set: ShardSet, { offset, length }: ByteRange, { listGaps = true } = {}) {
    this.set = set;
    this.reached = offset;
    this.end = offset + length;
    this.found = listGaps ? [] : undefined;
  }

  get survivingBytes(): number {
    return this.surviving;
  }

  /** Why the first lost stripe is lost. */
  get problem(): ShardError | undefined {
    return this.firstError;
  }

  /** With `fill`, the message of a lost stripe is overwritten with what survives of it, and zeros in the gaps. */
  add(stripe: Stripe, loss: Loss | undefined, fill = false): void {
    const { dataStart, dataEnd, pieceSize } = stripe.extent;
    if (!loss) {
      this.keep(dataStart, dataEnd);
      return;
    }
    this.firstError ??= loss.error();
    const locations = intactLocations(this.set.layout.compiled, stripe, loss.pieces);
    if (loss.checksumsUntrusted) locations.fill(undefined);
    if (fill) fillFromLocations(stripe, locations);
    for (const [piece, location] of locations.entries()) {
      const from = dataStart + piece * pieceSize;
      if (location !== undefined) this.keep(from, Math.min(dataEnd, from + pieceSize));
    }
  }

  /** The gaps, taking stripes not yet added as lost. If the data's end is lost, a last gap ends there, even if empty. */
  gaps(): Gap[] {
    const { found = [], reached, end, set } = this;
    const open = reached < end || (set.endLost && end === set.length);
    return open ? [...found, { offset: reached, length: end - reached }] : found;
  }

  private keep(start: number, end: number): void {
    const [from, to] = [Math.max(start, this.reached), Math.min(end, this.end)];
    if (to <= from) return;
    if (from > this.reached) this.found?.push({ offset: this.reached, length: from - this.reached });
    this.surviving += to - from;
    this.reached = to;
  }
}

/**
 * Adds to an error how many bytes survive among the first `examined` of those `wanted`. It changes the error in
 * place, because sinks may already have been aborted with that object.
 */
export function withSurvivingBytes(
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
