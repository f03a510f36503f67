import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { FULL_RUN } from '../support/scale.js';
import { sandbox } from './sandbox.js';

function runExamples(page, setUp) {
  const text = readFileSync(new URL(`../../docs/${page}`, import.meta.url), 'utf8');
  const blocks = [...text.matchAll(/^```sh\n(.*?)^```/gms)].map(([, block]) => block);
  expect(blocks.length).toBeGreaterThan(0);
  const box = sandbox();
  box.random('photos/a.jpg', 200_000);
  box.random('key.pem', 100);
  return (check) => box.shell(['tar cf photos.tar photos', setUp, ...blocks, check].join('\n'));
}

test.runIf(FULL_RUN)('the shell examples in docs/cli.md work', () => {
  runExamples(
    'cli.md',
    '',
  )('cmp photos.tar restored.tar; cmp key.pem recovered.pem; diff -r photos unpacked/photos');
});

test.runIf(FULL_RUN)('the shell examples in docs/repair.md work', () => {
  const setUp =
    'shardmend encode photos.tar -o shards --code clay -n 6 -k 4; mv shards/photos.tar.3.shard lost';
  runExamples('repair.md', setUp)('cmp lost rebuilt/photos.tar.3.shard; cmp lost streamed.shard');
});

test.runIf(FULL_RUN)('the shell examples in docs/stores.md work', () => {
  runExamples('stores.md', '')('cmp photos.tar restored.tar; test -f disk3/photos.tar.3.shard');
});

test.runIf(FULL_RUN)('the shell examples in docs/encryption.md work', () => {
  runExamples('encryption.md', '')('cmp photos.tar restored.tar; cmp photos.tar restored-with-key.tar');
});
