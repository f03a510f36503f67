import { Filler, NO_BYTES } from '../bytes.js';
import { Job } from '../io/job.js';
import type { ByteSource, ReadOptions, StreamOptions } from '../io/types.js';
import { checkArray, checkBytes, checkInteger } from '../validate.js';
import { checkSpan, decode, partIn } from './decode.js';
import { DECODING_GRACE } from './reading/fetch/hedged-reads.js';
import { openSet, type Sources } from './reading/open/open-set.js';
import type { ShardSet } from './reading/shard-set.js';
import type { SetReport } from './reports.js';
import type { Stripe } from './stripes/stripe.js';

/** The data of a set, to read at any position. Reads may run at once, and each is confirmed by the digest. */
export interface DataSource extends ByteSource {
  /** Decodes `length` bytes of the data, starting at `offset`, into a new array. */
  read(offset: number, length: number, options?: ReadOptions): Promise<Uint8Array<ArrayBuffer>>;
  /** Decodes the data from `offset` on, overwriting `targets` in order. */
  readInto(offset: number, targets: readonly Uint8Array[], options?: ReadOptions): Promise<void>;
  /** What all reads so far have met. */
  report(): SetReport;
}

function dataSource(set: ShardSet, timeout: number | undefined): DataSource {
  const { secrecy } = set.layout.compiled.code;
  /** The data of the stripe in which a read last ended, so that small reads in a row decode it once. */
  let kept = { offset: 0, bytes: NO_BYTES };

  const readInto = (offset: number, targets: readonly Uint8Array[], options?: ReadOptions): Promise<void> =>
    Job.run(async (job) => {
      job.configure({ signal: options?.signal, timeout });
      const filler = new Filler(
        checkArray('targets', targets).map((target) => checkBytes('each target', target)),
      );
      checkInteger('offset', offset, 0, set.length);
      checkInteger('length', filler.room, 0, set.length - offset);
      if (offset >= kept.offset) filler.take(kept.bytes.subarray(offset - kept.offset));
      const span = checkSpan(set, offset + filler.filled, filler.room);
      const write = (stripes: readonly Stripe[]): void => {
        // Once the read has failed, the targets belong to the caller again and must not be written.
        job.check();
        for (const stripe of stripes) filler.take(partIn(span, stripe));
        const { place, data } = stripes[stripes.length - 1];
        if (filler.room === 0 && !secrecy)
          kept = { offset: place.dataEnd - data.length, bytes: data.slice() };
      };
      await decode(job, set, span, { write });
    });

  return {
    size: set.length,
    async read(offset, length, options) {
      checkSpan(set, checkInteger('offset', offset, 0), checkInteger('length', length, 0));
      const bytes = new Uint8Array(length);
      try {
        await readInto(offset, [bytes], options);
      } catch (error) {
        // The bytes read so far may be part of a secret.
        bytes.fill(0);
        throw error;
      }
      return bytes;
    },
    readInto,
    report: () => set.report(),
  };
}

/** Reads the labels of shard files once, for many reads of their data. `signal` is for the opening alone. */
export function openShards(
  sources: Sources,
  options: Omit<StreamOptions, 'onProgress'> = {},
): Promise<DataSource> {
  return Job.run(async (job) => {
    job.configure(options);
    const set = await openSet(job, sources, DECODING_GRACE);
    set.requireEnough(0, 1);
    return dataSource(set, job.timeout);
  });
}
