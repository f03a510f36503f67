import { afterAll, beforeEach, onTestFinished } from 'vitest';
import { findChromium, launchChromium, NO_CHROMIUM } from '../support/browser.js';
import { FULL_RUN } from '../support/scale.js';

/**
 * Declares that the tests around it need Chromium. Without one they are skipped, except in CI, where they
 * fail. Returns a function that opens a page, which is closed after the test. With `fullRunOnly`, a quick run skips
 * the tests even if it has Chromium. The other options are for launching it.
 */
export function useChromium({ fullRunOnly = false, ...options } = {}) {
  const skipped = !findChromium() && !FULL_RUN;
  if (skipped) process.stderr.write(`Skipping browser tests. ${NO_CHROMIUM}.\n`);
  let launched;
  beforeEach(({ skip }) => {
    skip(skipped, NO_CHROMIUM);
    skip(fullRunOnly && !FULL_RUN, 'only with CI=true');
  });
  afterAll(async () => (await launched)?.close());

  return async (url, pageOptions) => {
    launched ??= launchChromium(options);
    const page = await (await launched).newPage(pageOptions);
    page.setDefaultTimeout(100_000);
    const errors = [];
    page.on('pageerror', (error) => errors.push(error));
    onTestFinished(async () => {
      await page.close();
      if (errors.length > 0) throw errors[0];
    });
    await page.goto(url);
    return page;
  };
}
