// Simulated time. Timers fire in order and at once, so a timeout of seconds costs microseconds.
const realSetImmediate = setImmediate;
const afterPendingPromises = () => new Promise((resume) => realSetImmediate(resume));

/** While it is installed, this replaces the global timers, `performance.now` and `Date.now`. */
export class Clock {
  /** What `Date.now()` gives, less the simulated time that has passed. Changing it makes the wall clock jump. */
  offset = Date.UTC(2030, 0, 1);
  #elapsed = 0;
  #timers = new Set();

  /** Returns the function that puts the real clock back. */
  install() {
    const clear = (timer) => this.#timers.delete(timer);
    const replacements = [
      [globalThis, 'setTimeout', (action, delay = 0) => this.#add(action, delay)],
      [globalThis, 'setInterval', (action, period) => this.#add(action, period, period)],
      [globalThis, 'setImmediate', (action) => this.#add(action, 0)],
      [globalThis, 'clearTimeout', clear],
      [globalThis, 'clearInterval', clear],
      [performance, 'now', () => this.#elapsed],
      [Date, 'now', () => this.offset + Math.floor(this.#elapsed)],
    ];
    const originals = replacements.map(([owner, key]) => [owner, key, owner[key]]);
    const apply = (entries) => {
      for (const [owner, key, value] of entries) owner[key] = value;
    };
    apply(replacements);
    return () => apply(originals);
  }

  /**
   * Lets time pass until `work` settles, or until `isKilled()`. Then all timers are dropped, as when a process ends.
   * Gives `{ result }`, `{ error }` or `{ killed: true }`.
   */
  async run(work, isKilled) {
    let outcome;
    work.then(
      (result) => {
        outcome ??= { result };
      },
      (error) => {
        outcome ??= { error };
      },
    );
    const deadline = this.#elapsed + 3_600_000;
    for (;;) {
      await afterPendingPromises();
      if (isKilled()) outcome = { killed: true };
      if (outcome) break;
      if (this.#timers.size === 0 || this.#elapsed > deadline) throw new Error('the command hangs');
      this.#fireNext();
    }
    this.#timers.clear();
    return outcome;
  }

  #add(action, delay, period) {
    const timer = { action, at: this.#elapsed + delay, period };
    this.#timers.add(timer);
    return timer;
  }

  #fireNext() {
    let next;
    for (const timer of this.#timers) if (!next || timer.at < next.at) next = timer;
    this.#elapsed = next.at;
    if (next.period) next.at += next.period;
    else this.#timers.delete(next);
    next.action();
  }
}
