import { expect, test } from 'vitest';
import { reedSolomon } from '../../../bindings/index.js';
import { ENGINES } from '../../support/shards.js';

// The numbers are those that the tests of Backblaze's JavaReedSolomon expect of its 5 + 5 code.
test.each(ENGINES)("the default matrix gives Backblaze's parity on %s", (engine) => {
  const shards = reedSolomon({ n: 10, k: 5 }, { engine }).encode(Uint8Array.of(0, 1, 4, 5, 2, 3, 6, 7, 8, 9));
  expect([...Buffer.concat(shards.slice(5))]).toEqual([12, 13, 10, 11, 14, 15, 90, 91, 94, 95]);
});
