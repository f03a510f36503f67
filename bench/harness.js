import { median, takeTurns } from './measure.js';

const BASELINE = 'baseline: ';

/**
 * The object that a section is given, in Node or in the browser, to time its cases and compare them with the
 * baseline.
 */
export class Harness {
  /** Pairs of [what, its speed over that of the baseline]. */
  comparisons = [];

  /**
   * `library` and `baseline` are the modules of this build and of the baseline, which may be absent.
   * `rivals` and `isal` give the cases of those other libraries that run here: see rivals.js.
   */
  constructor({ library, baseline, rivals, isal, isNode20 = false }, { quick = false, only = '' }) {
    Object.assign(this, { library, baseline, rivals, isal, quick });
    this.only = new RegExp(only);
    /** The engine that users get by default. Node 20 has `relaxed-simd` only because run.js passes a flag. */
    this.engine = isNode20 ? 'simd' : library.availableEngines()[0];
  }

  /**
   * The cases that `make(library, isBaseline)` gives for this build, and the same for the baseline.
   * `measure` compares those of one name.
   */
  async both(make) {
    const ours = await make(this.library, false);
    const earlier = this.baseline ? await make(this.baseline, true) : {};
    const pairs = Object.keys(ours).flatMap((name) => [
      [name, ours[name]],
      [BASELINE + name, earlier[name]],
    ]);
    return Object.fromEntries(pairs);
  }

  /**
   * The median rate of each case that `makeCases` gives, by name, from `rounds` turns of `time` ms each.
   * `undefined` if `--only` leaves this `label` out.
   */
  async measure(label, makeCases, { rounds = 9, time = 25 } = {}) {
    if (!this.only.test(label)) return undefined;
    const turns = this.quick ? { rounds: Math.min(rounds, 3), time: time / 2 } : { rounds, time };
    const samples = await takeTurns(await makeCases(), turns);
    for (const [name, ours] of Object.entries(samples)) {
      const earlier = samples[BASELINE + name];
      if (earlier)
        this.comparisons.push([`${label}: ${name}`, median(ours.map((rate, at) => rate / earlier[at]))]);
    }
    return Object.fromEntries(Object.entries(samples).map(([name, rates]) => [name, median(rates)]));
  }
}
