// What is recovered of a stripe must not depend on how far reading has run ahead, or on earlier operations.
import { expect, test } from 'vitest';
import { join, split } from '../../bindings/index.js';
import { seeded } from '../support/random.js';
import { expectBytes } from '../support/shards.js';
import { flipped, shapeOf, shifted, sourceOf } from './support.js';

const data = seeded(41).bytes(5000);

test('a read that fails in a later stripe does not keep a file from being searched for shifted blocks', async () => {
  const files = await split(data, { code: 'rs', n: 3, k: 2 }, { pieceSize: 512 });
  const { stripes } = shapeOf(files[0]);
  // Stripe 1 needs the block of shard 0, which lies between two shifts. Shard 0 cannot be read in stripe 3.
  const moved = shifted(files[0], [stripes[0].start + 9, 5], [stripes[2].start + 9, -5]);
  const sources = [
    sourceOf(moved, { unreadable: [stripes[3].start + 100, stripes[3].start + 101] }),
    flipped(files[1], stripes[1].start),
    files[2],
  ];
  expectBytes(await join(sources), data);
});

test('a digest that an earlier operation left in memory does not change the gaps', async () => {
  const files = await split(data, { code: 'rs', n: 4, k: 2 }, { pieceSize: 512 });
  const other = await split(data, { code: 'rs', n: 4, k: 2 }, { pieceSize: 512 });
  const { stripes } = shapeOf(files[0]);
  // Stripe 1 is lost, with its digest. Only that digest could confirm stripe 2, whose checksum in shard 0 is ruined.
  const ruinedChecksum = Array.from({ length: 8 }, (_, at) => stripes[2].sums + at);
  const sources = [flipped(files[0], stripes[1].start, ...ruinedChecksum), files[2]];
  const gapsAfterDecoding = async (earlier) => {
    let report;
    await join(earlier, { partial: true });
    await join(sources, { partial: true, onReport: (given) => (report = given) });
    return report.gaps;
  };
  expect(await gapsAfterDecoding(files)).toEqual(await gapsAfterDecoding(other));
});
