// Written against the released declarations, and compiled by api.test.js. Add to it; never change it.
import * as s from 'shardmend';

export function codecs(data: Uint8Array): unknown[] {
  const all: s.Codec[] = [
    s.reedSolomon16({ n: 1023, k: 342 }),
    s.reedSolomon16({ n: 1023, k: 342, variant: 'jam' }, { engine: 'js' }),
    s.createCodec({ code: 'rs16', n: 6, k: 4, variant: 'leopard' }),
    s.createCodec({ code: 'rs16', n: 6, k: 4, variant: 'reed-solomon-simd' }),
    s.lrc({ k: 12, parities: 2, groups: 2, construction: 'azure' }),
    s.lrc({ k: 8, parities: 4, groups: 3, construction: 'tamo-barg' }),
  ];
  const [codec] = all;
  const shards = codec.encode(data, codec.encode(data));
  const { corrupt, shards: mended }: s.Correction = codec.correct([null, ...shards.slice(1)]);
  const wrong: readonly number[] = corrupt;
  const decoded: Uint8Array = codec.decode(mended, data.length, data);
  return [wrong, decoded, s.compareCodes({ n: 6, k: 4 }, { advisable: true })];
}

export async function files(data: Blob, sink: s.ByteSink): Promise<unknown[]> {
  const splitting: s.SplitOptions = { pieceSize: 4096, timeout: 1000 };
  const remote: s.ByteSource = {
    size: 1,
    remote: true,
    read: async (_, length, options?: s.ReadOptions) => new Uint8Array(options?.signal?.aborted ? 0 : length),
  };
  const sources = [...(await s.split(data, s.lrc(), splitting)), remote];

  const range: s.JoinStreamOptions = { offset: 1, length: 2, partial: true };
  const report = await s.joinStream(sources, sink, range);
  const gap: s.Gap | undefined = report.gaps?.[0];
  const opened: s.DataSource = await s.openShards(sources, { timeout: 1000 });
  await opened.readInto(0, [await opened.read(0, opened.size), await s.join(sources, range)]);
  const surviving: number = (await s.verifyShards(sources)).survivingBytes;
  const repaired = await s.repairShards(sources, () => sink, { partial: true, only: [1] });
  return [
    [gap?.offset, gap?.length, report.endLost, report.unreachable, surviving, repaired.gaps],
    [opened.report().sources[0].slow, opened.report().sources[0].unreachable],
  ];
}

export const CODES: s.ShardErrorCode[] = [
  'UNCORRECTABLE',
  'CRYPTO_UNAVAILABLE',
  'NO_SUCH_SET',
  'UNSAFE_PLACEMENT',
  'OUTPUT_EXISTS',
  'OUTPUT_IS_INPUT',
  'UNUSABLE_OUTPUT',
];
