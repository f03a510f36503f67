// How a source has answered lately. Times are in the ticks of hedged-reads.ts.

/** A dying disk can take many seconds to fail each read, so after this many it is avoided. */
export const MAX_FAILURES_IN_A_ROW = 8;

// The levels of health, from best to worst. A source is asked only for what healthier ones cannot give.
/** The source answers about as quickly as the others. */
export const PROMPT = 0;
/** The source answered, but long after the others. */
export const SLOW = 1;
/** A read of the source is overdue, and it has not answered since. */
const SILENT = 2;
/** Read after read of the source has failed. */
export const FAILING = 3;
/** The source could not be reached, or timed out. */
export const DOWN = 4;

/** A source whose first reads take this many ticks is taken to be on a network. */
const REMOTE_TICKS = 2;

export class SourceHealth {
  private timeliness: typeof PROMPT | typeof SLOW | typeof SILENT = PROMPT;
  private failuresInARow = 0;
  private down = false;
  private lastTicks = 0;
  private ticksBehind = 0;
  private abandoned = false;
  private onNetwork: boolean | undefined;

  /** `remote` is what the source says of itself, if anything. */
  constructor(remote: boolean | undefined) {
    this.onNetwork = remote;
  }

  get level(): number {
    if (this.down) return DOWN;
    return this.failuresInARow >= MAX_FAILURES_IN_A_ROW ? FAILING : this.timeliness;
  }

  /** Whether each read of the source is a request. It is `undefined` until the source says so or has answered. */
  get remote(): boolean | undefined {
    return this.onNetwork;
  }

  get isSlow(): boolean {
    return this.timeliness === SLOW;
  }

  /** How long the source's last task took. */
  get latency(): number {
    return this.lastTicks;
  }

  /** How far the source has fallen behind the others, added up over a row of slow tasks. */
  get lag(): number {
    return this.ticksBehind;
  }

  /** Whether a read was ever abandoned because other sources were quicker. */
  get overtaken(): boolean {
    return this.abandoned;
  }

  /** A read was answered, with bytes or with an error such as a bad sector. */
  recordAnswer(succeeded: boolean): void {
    this.down = false;
    this.failuresInARow = succeeded ? 0 : this.failuresInARow + 1;
  }

  recordUnreachable(): void {
    this.down = true;
  }

  /** A task took `ticks`, which is `behind` more than is usual. The source is slow once its lag exceeds `grace`. */
  recordLatency(ticks: number, behind: number, grace: number): void {
    this.ticksBehind = behind > 0 ? this.ticksBehind + behind : 0;
    this.lastTicks = ticks;
    this.timeliness = this.ticksBehind > grace ? SLOW : PROMPT;
    this.onNetwork ??= ticks >= REMOTE_TICKS;
  }

  recordOverdue(): void {
    this.timeliness = SILENT;
  }

  recordOvertaken(): void {
    this.abandoned = true;
  }
}
