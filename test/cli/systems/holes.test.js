import { statSync, truncateSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { split } from '../../../dist/index.js';
import { fileSink } from '../../../dist/node.js';
import { seeded } from '../../support/random.js';
import { FULL_RUN } from '../../support/scale.js';
import { SMALL, sandbox } from '../sandbox.js';
import { cases, on } from './support.js';

const MIB = 2 ** 20;

/** Zeros, but for a little data here and there, and none at either end. */
async function imageInShards(box, length) {
  const image = Buffer.alloc(length);
  for (let at = 100_001; at < length - 2 * MIB; at += 3 * MIB) image.set(seeded(at).bytes(5000), at);
  for (const [index, file] of (await split(image, SMALL)).entries()) box.write(`s/f.${index}.shard`, file);
  return image;
}

const allocated = (box, path) => 512 * statSync(box.at(path)).blocks;

test('a sparse image stays sparse, with any number of threads', async ({ skip }) => {
  const box = sandbox();
  box.write('probe', '');
  truncateSync(box.at('probe'), 16 * MIB);
  if (allocated(box, 'probe') > MIB) skip('this file system has no holes');
  const image = await imageInShards(box, (FULL_RUN ? 64 : 8) * MIB);
  for (const threads of cases(1, 2)) {
    box.ok(`decode s -f -o back --threads ${threads}`);
    expect(box.read('back').equals(image)).toBe(true);
    expect(allocated(box, 'back')).toBeLessThan(image.length / 50);
  }
});

test.runIf(FULL_RUN)('a file system that allows no gaps gets the zeros', async () => {
  const box = sandbox();
  const image = await imageInShards(box, 3 * MIB);
  on('appending only', box, 'shardmend decode s -o back');
  expect(box.read('back').equals(image)).toBe(true);
});

test('a sink keeps every byte, however zeros and chunks fall', async () => {
  const box = sandbox();
  const length = fc.oneof(fc.constantFrom(0, 1, 4095, 4096, 32_768), fc.nat(90_000));
  // A chunk is all zeros, or has one other byte somewhere.
  const chunk = fc.tuple(length, fc.option(fc.nat(), { freq: 2 })).map(([size, at]) => {
    const bytes = Buffer.alloc(size);
    if (at !== null && size > 0) bytes[at % size] = 1;
    return bytes;
  });
  const calls = fc.array(fc.array(chunk, { maxLength: 6 }), { maxLength: 3 });
  const property = fc.asyncProperty(calls, async (writes) => {
    const sink = fileSink(box.at('f'), { overwrite: true });
    for (const chunks of writes) await sink.writeFrom(chunks);
    await sink.close();
    return box.read('f').equals(Buffer.concat(writes.flat()));
  });
  await fc.assert(property, { seed: 1, numRuns: FULL_RUN ? 1000 : 60 });
});
