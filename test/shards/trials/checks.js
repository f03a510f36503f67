import assert from 'node:assert/strict';
import { same } from '../support.js';

/** The result, or `undefined` after a `ShardError` where that is allowed. */
export async function outcome(library, mustSucceed, action) {
  try {
    return await action();
  } catch (error) {
    if (mustSucceed || !(error instanceof library.ShardError)) throw error;
    return undefined;
  }
}

export function checkSinks(sinks, files, succeeded) {
  for (const [index, sink] of sinks) {
    assert.deepEqual(sink.ends, [succeeded ? 'closed' : 'aborted']);
    const bytes = sink.bytes();
    assert.ok(same(bytes, succeeded ? files[index] : files[index].subarray(0, bytes.length)), 'wrong bytes');
  }
}
