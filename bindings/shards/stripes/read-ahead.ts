/** A batch that takes longer than this to read gains little from growing, as its latency is then a small part. */
const QUICK_MILLISECONDS = 2000;
/** Requests that overlap share the link, so a batch must stay well within the timeout for one of them. */
const QUICK_SHARE_OF_TIMEOUT = 1 / 4;

/**
 * How many stripes to read at a time over a network. The window doubles after a batch that came quickly, and halves
 * after one that did not. So the first bytes come early, and a slow link is not given more than it can carry in time.
 */
export class ReadAhead {
  private readonly least: number;
  private readonly most: number;
  private readonly quick: number;
  private window: number;

  constructor(least: number, most: number, timeout = Infinity) {
    this.least = least;
    this.most = most;
    this.quick = Math.min(QUICK_MILLISECONDS, QUICK_SHARE_OF_TIMEOUT * timeout);
    this.window = least;
  }

  get stripes(): number {
    return this.window;
  }

  /** A batch took this long to read. */
  record(milliseconds: number): void {
    const wanted = milliseconds < this.quick ? 2 * this.window : this.window >> 1;
    this.window = Math.max(this.least, Math.min(this.most, wanted));
  }
}
