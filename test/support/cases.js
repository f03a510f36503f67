import { test } from 'vitest';
import { FULL_RUN } from './scale.js';

/** Like `test.each`, for cases that are slow. A quick run takes those in `always`, and shows the others as skipped. */
export const testCases =
  ({ always, inFullRun }) =>
  (title, body) => {
    test.each(always)(title, body);
    test.runIf(FULL_RUN).each(inFullRun)(title, body);
  };
