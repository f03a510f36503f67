import type { SetInfo } from '../../format/info.js';
import { CHECKSUM_BYTES, checksumOf, type Layout } from '../../format/layout.js';
import type { Job, Write } from '../../io/job.js';
import type { Sink } from '../../io/types.js';
import type { Stripe } from './pipeline.js';

/** Gives the sink for a rebuilt shard. An upload can take its length from `info.fileSize`. */
export type OpenSink = (index: number, info: SetInfo) => Sink | Promise<Sink>;

/** Turns blocks into shard files. Encoding and both kinds of repair end here, so their bytes agree. */
export class ShardWriter {
  private readonly job: Job;
  private readonly layout: Layout;
  private readonly indices: readonly number[];
  private readonly writes: readonly Write[];
  private readonly checksums = new WeakMap<Stripe, Uint8Array[]>();

  constructor(job: Job, layout: Layout, indices: readonly number[], writes: readonly Write[]) {
    this.job = job;
    this.layout = layout;
    this.indices = indices;
    this.writes = writes;
  }

  /** Opens a sink for each shard, one at a time. */
  static async open(
    job: Job,
    layout: Layout,
    indices: readonly number[],
    openSink: (index: number) => unknown,
  ): Promise<ShardWriter> {
    const writes: Write[] = [];
    for (const index of indices) {
      job.check();
      writes.push(job.output(`the sink for shard ${index}`, await openSink(index)));
    }
    return new ShardWriter(job, layout, indices, writes);
  }

  /** Takes the checksums of a stripe whose blocks are complete, while they are still in the cache. */
  seal(stripe: Stripe): void {
    const { place, blocks } = stripe;
    const size = place.units * CHECKSUM_BYTES;
    let checksums = this.checksums.get(stripe);
    if (!checksums) {
      const memory = new Uint8Array(this.indices.length * size);
      checksums = this.indices.map((_, at) => memory.subarray(at * size, (at + 1) * size));
      this.checksums.set(stripe, checksums);
    }
    const view = new DataView(checksums[0].buffer);
    for (const [at, index] of this.indices.entries()) {
      for (let unit = 0; unit < place.units; unit++) {
        const checksum = checksumOf(this.layout, place, index, blocks[index], unit);
        view.setBigUint64(at * size + unit * CHECKSUM_BYTES, checksum, true);
      }
    }
  }

  write(stripes: readonly Stripe[]): Promise<void> {
    const { layout } = this;
    return this.job.each(this.indices, (index, at) => {
      const chunks: Uint8Array[] = [];
      for (const stripe of stripes) {
        const { number, last, dataEnd } = stripe.place;
        if (number === 0) chunks.push(layout.label('header', index, 0));
        if (last) chunks.push(layout.endMark(index, dataEnd));
        chunks.push(stripe.blocks[index], (this.checksums.get(stripe) as Uint8Array[])[at]);
        if (last) chunks.push(layout.label('trailer', index, dataEnd));
      }
      return this.writes[at](chunks);
    });
  }
}
