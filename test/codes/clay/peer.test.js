import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { clay } from '../../../bindings/index.js';

const { vectors } = JSON.parse(
  readFileSync(new URL('../../fixtures/clay-vectors.json', import.meta.url), 'utf8'),
);

test.each(vectors)(
  '($n,$k,$d) gives the bytes of @shelby-protocol/clay-codes',
  ({ n, k, d, length, sha256 }) => {
    const data = createHash('shake256', { outputLength: length }).update(`${n},${k},${length}`).digest();
    const shards = clay({ n, k, d }).encode(data);
    expect(createHash('sha256').update(Buffer.concat(shards)).digest('hex')).toBe(sha256);
  },
);
