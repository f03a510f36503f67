// Gives every call of the damage trials to two builds, and compares their bytes, gaps, errors and reports.
import assert from 'node:assert/strict';
import { isDeepStrictEqual } from 'node:util';
import { memorySink, memorySinks, same } from '../support.js';

/** For each operation that is compared: which argument takes the output, and whether it opens one sink for each shard. */
const OUTPUTS = {
  verifyShards: undefined,
  joinStream: { at: 1, many: false },
  assistStream: { at: 2, many: false },
  repairShards: { at: 1, many: true },
  repairStream: { at: 2, many: true },
};

const settle = (promise) =>
  promise.then(
    (report) => ({ report }),
    (error) => ({ error }),
  );

/** Runs an operation with sinks of its own. The result has `report` or `error`, and the bytes of each sink. */
async function runApart(library, name, args) {
  const output = OUTPUTS[name];
  const { sinks, open } = memorySinks();
  if (output && !output.many) sinks.set(0, memorySink());
  const ownArgs = output ? args.with(output.at, output.many ? open : sinks.get(0)) : args;
  return { ...(await settle(library[name](...ownArgs))), sinks };
}

/** Runs an operation with the trial's own sinks, which are memory sinks too. */
async function runInTrial(library, name, args) {
  const output = OUTPUTS[name];
  const sinks = new Map(output && !output.many ? [[0, args[output.at]]] : []);
  const open = (index) => sinks.set(index, args[output.at](index)).get(index);
  return { ...(await settle(library[name](...(output?.many ? args.with(output.at, open) : args)))), sinks };
}

/** The paths, such as `sources.damage`, at which two values differ. Fields that only `now` has are new API. */
function differingPaths(before, now, path) {
  if (isDeepStrictEqual(before, now)) return [];
  const comparable = before && now && typeof before === 'object' && before.length === now.length;
  if (!comparable) return [path];
  return Object.keys(before).flatMap((key) =>
    differingPaths(before[key], now[key], Array.isArray(before) ? path : `${path}.${key}`),
  );
}

const liesWithin = (gap, { offset, length }) =>
  gap.offset >= offset && gap.offset + gap.length <= offset + length;

function assertNoLessRecovered(before, now) {
  if (before.error) {
    // How much is written before an error depends on timing in both builds, so the errors' counts are compared.
    const [then, today] = [before.error.details, now.error?.details];
    // A stripe that is known to be silently corrupt counts as lost in whole. The release counted some of its pieces.
    const comparable = now.error?.code !== 'DIGEST_MISMATCH' && then?.examinedBytes !== undefined;
    if (comparable && then.examinedBytes === today?.examinedBytes)
      assert.ok(today.survivingBytes >= then.survivingBytes, 'fewer bytes survive');
    return;
  }
  assert.ok(!now.error, `the release succeeds, but this build fails: ${now.error?.message}`);
  const { recoverable, survivingBytes = 0, gaps = [] } = before.report;
  assert.ok(!recoverable || now.report.recoverable, 'no longer recoverable');
  assert.ok((now.report.survivingBytes ?? 0) >= survivingBytes, 'fewer bytes survive');
  // Where the release did not know the length, it listed no gaps beyond the bytes that it saw.
  const newGaps = (now.report.gaps ?? []).filter((gap) => !gaps.some((old) => liesWithin(gap, old)));
  assert.deepEqual(before.report.endLost && !now.report.endLost ? [] : newGaps, [], 'new gaps');
}

function differencesBetween(before, now) {
  if (before.error && !now.error) return ['succeeds where the release fails'];
  const view = ({ report, error }) =>
    report ?? { code: error.code, message: error.message, ...error.details };
  const paths = differingPaths(view(before), view(now), before.error ? 'error' : 'report');
  const sameOutput = ([index, sink]) =>
    now.sinks.has(index) && same(sink.bytes(), now.sinks.get(index).bytes());
  return [...new Set(paths), ...([...before.sinks].every(sameOutput) ? [] : ['bytes written'])];
}

/**
 * A library for `runTrials` that behaves as `current` does, but runs `released` on the same input too. It throws
 * where `current` recovers less, and tells `onDifference` of every other difference.
 */
export function comparedWith(released, current, onDifference) {
  const compared =
    (name) =>
    async (...args) => {
      const before = await runApart(released, name, args);
      const now = await runInTrial(current, name, args);
      assertNoLessRecovered(before, now);
      for (const what of differencesBetween(before, now)) onDifference(`${name}: ${what}`, before, now);
      if (now.error) throw now.error;
      return now.report;
    };
  return { ...current, ...Object.fromEntries(Object.keys(OUTPUTS).map((name) => [name, compared(name)])) };
}
