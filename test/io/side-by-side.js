// What the two tests that run the library beside `stream.pipeline` share.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { beforeEach, describe, expect, onTestFinished, test } from 'vitest';
import { seeded } from '../support/random.js';

export const DATA = Buffer.from(seeded(11).bytes(150_000));
export const PARTS = [DATA.subarray(0, 70_000), DATA.subarray(70_000, 140_000), DATA.subarray(140_000)];
export const CODE = { code: 'rs', n: 3, k: 2 };
export const PREMATURE = 'ERR_STREAM_PREMATURE_CLOSE';

export const failureNamed = (code) => Object.assign(new Error(code), { code });

/** 'done', or the code of the error. */
export const outcomeOf = (promise) =>
  promise.then(
    () => 'done',
    (error) => error.code ?? error.message,
  );

export function newPath() {
  const folder = mkdtempSync(join(tmpdir(), 'shardmend-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  return join(folder, 'file');
}

/** Hides Node's stream helpers, as in a browser or Node before 20.16. Returns a function that restores them. */
function hideNodeHelpers() {
  const { getBuiltinModule } = process;
  process.getBuiltinModule = undefined;
  return () => {
    process.getBuiltinModule = getBuiltinModule;
  };
}

export function withAndWithoutHelpers(defineTests) {
  describe("with Node's helpers", defineTests);
  describe('without them', () => {
    beforeEach(hideNodeHelpers);
    defineTests();
  });
}

/** Defines tests in which both runners get the same kind of stream, and must report the same outcome. */
export function testBesidePipeline(working, failing, runPipeline, runLibrary) {
  test.each(Object.entries(working))('%s passes every byte', async (_, make) => {
    const expected = await runPipeline(make);
    expect(expected).toMatchObject({ outcome: 'done', whole: true });
    expect(await runLibrary(make)).toEqual(expected);
  });

  test.each(Object.entries(failing))('%s is an error', async (_, [code, make]) => {
    const expected = await runPipeline(make);
    // From Node 24 on, `pipeline` gives a general error for a sink that is already destroyed.
    // The library must give the cause on every version.
    expect([code, 'ERR_STREAM_UNABLE_TO_PIPE']).toContain(expected.outcome);
    expect(await runLibrary(make)).toEqual({ ...expected, outcome: code });
  });
}
