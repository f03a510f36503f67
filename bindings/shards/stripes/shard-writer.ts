import { writeAllChecksums, writeChecksums } from '../../format/checksums.js';
import type { SetInfo } from '../../format/info.js';
import type { Layout } from '../../format/layout.js';
import type { Job, Write } from '../../io/job.js';
import type { Sink } from '../../io/types.js';
import type { Stripe } from './stripe.js';

/**
 * Gives the sink for the rebuilt shard `index`. It is called once for each shard, one call at a time, and only
 * after the first stripes have been read. An upload can take its length from `info.fileSize`.
 */
export type OpenSink = (index: number, info: SetInfo) => Sink | Promise<Sink>;

/** Turns blocks into shard files. Encoding and both kinds of repair end here, so their bytes agree. */
export class ShardWriter {
  private readonly job: Job;
  private readonly layout: Layout;
  private readonly indices: readonly number[];
  private readonly writes: readonly Write[];

  constructor(job: Job, layout: Layout, indices: readonly number[], writes: readonly Write[]) {
    this.job = job;
    this.layout = layout;
    this.indices = indices;
    this.writes = writes;
  }

  /** Opens a sink for each shard of `byteLength` bytes of data, one at a time. */
  static async open(
    job: Job,
    layout: Layout,
    byteLength: number,
    indices: readonly number[],
    openSink: OpenSink,
  ): Promise<ShardWriter> {
    const writes: Write[] = [];
    for (const index of indices) {
      job.check();
      writes.push(job.output(`the sink for shard ${index}`, await openSink(index, layout.info(byteLength))));
    }
    return new ShardWriter(job, layout, indices, writes);
  }

  /** Computes the checksums of a stripe whose blocks are complete. Call it while the blocks are still in the cache. */
  seal({ extent, shape, blocks, checksums, allBlocks, allChecksums }: Stripe): void {
    const { layout, indices } = this;
    const all = !shape.shards && indices.length === shape.n;
    if (all && extent.units === 1) writeAllChecksums(layout, extent, allBlocks, allChecksums);
    else for (const index of indices) writeChecksums(layout, extent, index, blocks[index], checksums[index]);
  }

  write(stripes: readonly Stripe[]): Promise<void> {
    const { layout } = this;
    return this.job.each(this.indices, (index, at) => {
      const chunks: Uint8Array[] = [];
      for (const stripe of stripes) {
        const { number, last, dataEnd } = stripe.extent;
        if (number === 0) chunks.push(layout.label('header', index, 0));
        if (last) chunks.push(layout.endMark(index, dataEnd));
        chunks.push(stripe.blocks[index], stripe.checksums[index]);
        if (last) chunks.push(layout.label('trailer', index, dataEnd));
      }
      return this.writes[at](chunks);
    });
  }
}
