import type { Job } from '../../io/job.js';
import type { Steps } from './recover/steps.js';

/** Runs a computation of recovery to its end. Between its steps, timers and the abort signal get their turn. */
export async function runSteps<Result>(job: Job, steps: Steps<Result>): Promise<Result> {
  for (;;) {
    const step = steps.next();
    if (step.done) return step.value;
    try {
      const pause = job.yieldIfDue();
      if (pause) await pause;
    } catch (reason) {
      // Throwing into the computation lets the codec's error search, if it is suspended, wipe its syndrome.
      steps.throw(reason);
    }
  }
}
