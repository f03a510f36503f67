import { type ByteRange, Filler, NO_BYTES } from '../bytes.js';
import { segmentAt, segmentDataStart } from '../format/envelope.js';
import { Job } from '../io/job.js';
import type { ByteSource, ReadOptions, StreamOptions } from '../io/types.js';
import { checkArray, checkBytes, checkInteger } from '../validate.js';
import { checkRange, checkSpan, decode } from './decode.js';
import { EncryptedSet, needsDecrypting, type Provenance } from './encryption/encrypted-set.js';
import { copyOfKey, type KeyOptions } from './encryption/options.js';
import { DECODING_GRACE } from './reading/fetch/hedged-reads.js';
import { openSet, type Sources } from './reading/open/open-set.js';
import type { ShardSet } from './reading/shard-set.js';
import type { SetReport } from './reports.js';

/** The data of a set, to read at any position. Reads may run at once. Each is checked as in `join`. */
export interface DataSource extends ByteSource {
  /** Exactly `length` bytes from `offset`, which must lie within the data. It throws as `join` does. */
  read(offset: number, length: number, options?: ReadOptions): Promise<Uint8Array<ArrayBuffer>>;
  /** Overwrites `targets`, in order, with the data from `offset`. After a failure they may be filled in part. */
  readInto(offset: number, targets: readonly Uint8Array[], options?: ReadOptions): Promise<void>;
  /** What all reads so far have met. */
  report(): SetReport;
}

/** Options of `openShards`. */
export interface OpenShardsOptions extends Omit<StreamOptions, 'onProgress'>, KeyOptions {}

/** A set's data, in the blocks that are checked as a whole: stripes, or for an encrypted set segments. */
interface Blocks {
  readonly length: number;
  /** Whether no block may stay in memory after its read. */
  readonly secret: boolean;
  /** Throws unless enough files are long enough to hold a range. */
  requireEnough(range: ByteRange): void;
  /** Hands on the data from the start of a range to the end of its last block. The bytes are only lent. */
  read(job: Job, range: ByteRange, write: (bytes: Uint8Array) => void): Promise<unknown>;
  report(): SetReport;
}

function stripesOf(set: ShardSet): Blocks {
  return {
    length: set.length,
    secret: set.layout.secret,
    requireEnough: (range) => checkSpan(set, range),
    read: (job, range, write) =>
      decode(job, set, checkSpan(set, range), {
        write(stripes) {
          for (const { data, extent } of stripes)
            write(data.subarray(Math.max(0, range.offset - extent.dataStart)));
        },
      }),
    report: () => set.report(),
  };
}

function segmentsOf(data: EncryptedSet): Blocks {
  return {
    length: data.length,
    secret: data.set.layout.compiled.code.secrecy !== undefined,
    requireEnough: (range) => data.requireEnough(range),
    async read(job, { offset, length }, write) {
      if (length === 0) return;
      const end = Math.min(data.length, segmentDataStart(segmentAt(offset + length - 1) + 1));
      await data.read(job, { offset, length: end - offset }, (chunks) => chunks.forEach(write));
    },
    report: () => data.report(),
  };
}

function dataSource(blocks: Blocks, { engine, timeout }: Pick<Job, 'engine' | 'timeout'>): DataSource {
  /** The end of the block in which a read last ended, so that small reads in a row decode it once. */
  let kept = { offset: 0, bytes: NO_BYTES };

  const readInto = (offset: number, targets: readonly Uint8Array[], options?: ReadOptions): Promise<void> =>
    Job.run(async (job) => {
      job.configure({ signal: options?.signal, engine, timeout });
      const filler = new Filler(
        checkArray('targets', targets).map((target) => checkBytes('each target', target)),
      );
      checkRange(blocks.length, checkInteger('offset', offset, 0), filler.room);
      if (offset >= kept.offset) filler.take(kept.bytes.subarray(offset - kept.offset));
      await blocks.read(job, { offset: offset + filler.filled, length: filler.room }, (bytes) => {
        // Once the read has failed, the targets belong to the caller again and must not be written.
        job.check();
        const start = offset + filler.filled;
        if (filler.take(bytes) > 0 && filler.room === 0 && !blocks.secret)
          kept = { offset: start, bytes: bytes.slice() };
      });
    });

  return {
    size: blocks.length,
    async read(offset, length, options) {
      blocks.requireEnough(
        checkRange(blocks.length, checkInteger('offset', offset, 0), checkInteger('length', length, 0)),
      );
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
    report: blocks.report,
  };
}

/**
 * Reads the labels of shard files once, for many reads of their data. Of an encrypted set it also reads the first
 * stripe and the last segment, to derive the key and to authenticate `size`. `signal` is for the opening alone.
 *
 * @param sources The shard files of one set, in any order. They must stay readable for as long as the result is used.
 * @throws `ShardError` as for `join`. The errors about lost or forged data may also come from a read.
 * @example
 * ```js
 * import { openShards, split } from 'shardmend';
 *
 * const data = await openShards(await split(Uint8Array.of(1, 2, 3, 4), { code: 'rs', n: 3, k: 2 }));
 * console.log(data.size, await data.read(1, 2)); // 4 Uint8Array [2, 3]
 * ```
 */
export function openShards(sources: Sources, options: OpenShardsOptions = {}): Promise<DataSource> {
  return openShardsFrom(undefined, sources, options);
}

/** `openShards`, for a caller that knows who holds each source. */
export function openShardsFrom(
  provenance: Provenance | undefined,
  sources: Sources,
  options: OpenShardsOptions,
): Promise<DataSource> {
  return Job.run(async (job) => {
    job.configure(options, ['key']);
    // The key may be needed after this job, if the last segment is lost. `EncryptedSet` wipes it once it has served.
    const key = copyOfKey('key', options.key);
    job.onFailure(() => key?.fill(0));
    const set = await openSet(job, sources, DECODING_GRACE);
    const reading = { sources: [...sources], key, partial: false, provenance };
    const data = needsDecrypting(set, reading) ? await EncryptedSet.open(job, set, reading, true) : undefined;
    (data?.set ?? set).requireEnough(0, 1);
    return dataSource(data ? segmentsOf(data) : stripesOf(set), job);
  });
}
