import type { Codec } from '../codec/codec.js';
import { cachedCode } from '../codec/compiled-cache.js';
import type { Code } from '../codes/code.js';
import type { CodeParameters } from '../codes/registry.js';
import { DigestChain } from '../format/digest.js';
import { encryptedPieceSize } from '../format/envelope.js';
import type { SetInfo } from '../format/info.js';
import { Layout } from '../format/layout.js';
import {
  checkPieceSize,
  choosePieceSize,
  choosePieceSizeForRanges,
  LARGE_DATA,
} from '../format/piece-size.js';
import { randomSetId } from '../format/set-id.js';
import type { Input } from '../io/input.js';
import { Job, type Write } from '../io/job.js';
import { asSource } from '../io/sources.js';
import type { ByteStream, Sink, StreamOptions } from '../io/types.js';
import { range } from '../lists.js';
import { checkArray, expected } from '../validate.js';
import { EncryptedInput, type StripeInput } from './encryption/encrypted-input.js';
import { checkEncryption, type EncryptOptions, takeKey } from './encryption/options.js';
import { Pipeline } from './stripes/pipeline.js';
import { ShardWriter } from './stripes/shard-writer.js';
import { plainShards, type Stripe } from './stripes/stripe.js';
import type { RunThreads, ThreadsResult } from './threads/shared-state.js';

/** Options of `split` and `splitStream`. */
export interface SplitOptions extends StreamOptions, EncryptOptions {
  /**
   * Bytes in a piece, which is the least that is read, checked or lost at a time: from 64 to 1,048,576.
   * Default: chosen from the code and the data's length. An encrypted set may get another size: its first stripe
   * must be full, and its pieces must have at least 72 bytes.
   */
  pieceSize?: number;
}

/** What the operations on stores know about a new set, beyond the caller's options. */
interface Destination {
  /** The new set's id. Default: a random one. */
  readonly set?: string;
  /** Whether a repair will have to fetch the shards by range requests. That affects the default piece size. */
  readonly rangesOnly?: boolean;
}

const KEYS = ['pieceSize', 'encrypt', 'key'];

/** The input's length, or `limit` if it is a stream of at least that length. Those bytes are read ahead. */
async function lengthUpTo(job: Job, input: Input, code: Code, limit: number): Promise<number> {
  if (input.length === undefined) {
    const ahead = new Uint8Array(limit);
    if (code.secrecy) job.wipeLater(ahead);
    input.unread(ahead.subarray(0, await input.fill([ahead])));
  }
  return input.length ?? limit;
}

/** The layout of a new set, and the bytes for its stripes: the data itself, or its encrypted form. */
async function prepare(
  job: Job,
  data: Input,
  compiled: Layout['compiled'],
  options: SplitOptions,
  { set = randomSetId(), rangesOnly }: Destination = {},
): Promise<{ layout: Layout; input: StripeInput }> {
  const { code } = compiled;
  const encryption = checkEncryption(options);
  const key = takeKey(job, options.key);
  const choose = rangesOnly ? choosePieceSizeForRanges : choosePieceSize;
  const wanted =
    options.pieceSize === undefined
      ? choose(code, await lengthUpTo(job, data, code, LARGE_DATA))
      : checkPieceSize(code, options.pieceSize);
  if (!encryption) return { layout: new Layout(compiled, set, wanted), input: data };
  const length = await lengthUpTo(job, data, code, code.dataPieces * wanted);
  const pieceSize = checkPieceSize(code, encryptedPieceSize(code, wanted, length));
  const layout = new Layout(compiled, set, pieceSize, encryption);
  return { layout, input: await EncryptedInput.open(job, data, layout, key) };
}

/** Makes the blocks and checksums of a stripe whose message has its digest. */
export function encodeStripe({ compiled }: Layout, writer: ShardWriter, stripe: Stripe): void {
  const { message, blocks, extent } = stripe;
  compiled.encodeInto(message, blocks.slice(plainShards(compiled.code)), extent.pieceSize);
  writer.seal(stripe);
}

function encode(
  job: Job,
  input: StripeInput,
  layout: Layout,
  writes: readonly Write[],
  threaded?: ThreadsResult,
): Promise<void> {
  const { compiled, stripeSize } = layout;
  const writer = new ShardWriter(job, layout, range(0, compiled.code.n), writes);
  const digests = new DigestChain(layout, threaded?.digest);
  if (threaded) input.position = threaded.stripes * stripeSize;
  return new Pipeline(job, layout, input, { message: true }).run(
    {
      async read(stripes) {
        const filled = await input.fill(stripes.map((stripe) => stripe.data));
        if (stripes[stripes.length - 1].extent.last) return stripes.length;
        // If the stream ended within a stripe, those bytes are read again into the last stripe, which has shorter pieces.
        const full = Math.floor(filled / stripeSize);
        if (full < stripes.length) input.unread(stripes[full].message.subarray(0, filled % stripeSize));
        return full;
      },
      code(stripe) {
        // Zero the last stripe's padding, because its memory may have been used before.
        stripe.message.fill(0, stripe.extent.dataSize);
        digests.seal(stripe.message, stripe.extent);
        encodeStripe(layout, writer, stripe);
      },
      write: (stripes) => writer.write(stripes),
    },
    { first: threaded?.stripes },
  );
}

/**
 * Encodes a stream into n shard files, in memory that does not grow with the data. The sinks are closed on success.
 * On any failure they are aborted and the input is cancelled. What was written is not read back: `verifyShards`
 * does that.
 *
 * @param input The data. Its length need not be known.
 * @param sinks One destination for each shard, in the order of the shards.
 * @param code A codec, or parameters such as `{ code: 'rs', n: 6, k: 4 }`.
 * @returns The description of the new set.
 * @throws {ShardError} `CRYPTO_UNAVAILABLE` if the runtime has no random generator, or no WebCrypto to encrypt with.
 *   `ENGINE_UNAVAILABLE` if it cannot run the `engine` asked for.
 * @throws {TypeError | RangeError} If the code or an option is invalid, or there are not n different sinks.
 * @example
 * ```js
 * import { createWriteStream } from 'node:fs';
 * import { splitStream } from 'shardmend';
 *
 * const sinks = [0, 1, 2].map((index) => createWriteStream(`notes.${index}.shard`));
 * const info = await splitStream(new Blob(['some notes']).stream(), sinks, { code: 'rs', n: 3, k: 2 });
 * console.log(info.byteLength); // 10
 * ```
 */
export function splitStream(
  input: ByteStream,
  sinks: readonly Sink[],
  code: CodeParameters | Codec,
  options: SplitOptions = {},
): Promise<SetInfo> {
  return splitWithThreads(undefined, input, sinks, code, options);
}

/** `splitStream`, with `runThreads` encoding the first stripes. Threads need an `input` readable at any position. */
export function splitWithThreads(
  runThreads: RunThreads | undefined,
  input: ByteStream,
  sinks: readonly Sink[],
  code: CodeParameters | Codec,
  options: SplitOptions,
  destination?: Destination,
): Promise<SetInfo> {
  return Job.run(async (job) => {
    const writes = Array.from(checkArray('sinks', sinks), (sink, index) =>
      job.output(`sinks[${index}]`, sink),
    );
    const data = job.input('input', input);
    job.configure(options, KEYS);
    const compiled = cachedCode(code, job.engine);
    checkArray('sinks', sinks, compiled.code.n);
    const { layout, input: stored } = await prepare(job, data, compiled, options, destination);
    await encode(job, stored, layout, writes, await runThreads?.(job, layout, stored.length as number));
    return layout.info(stored.position);
  });
}

/**
 * Encodes data into n shard files in memory. Each file records its set, its index and its checksums, so `join`
 * takes them back in any order. `data` is only read, and must not change before the promise settles.
 *
 * @param code A codec, or parameters such as `{ code: 'rs', n: 6, k: 4 }`.
 * @returns The n files, in the order of the shards.
 * @throws {ShardError} `CRYPTO_UNAVAILABLE` if the runtime has no random generator, or no WebCrypto to encrypt with.
 *   `ENGINE_UNAVAILABLE` if it cannot run the `engine` asked for.
 * @throws {TypeError | RangeError} If the data, the code or an option is invalid.
 * @example
 * ```js
 * import { join, split } from 'shardmend';
 *
 * const files = await split(new TextEncoder().encode('some notes'), { code: 'rs', n: 5, k: 3 });
 * console.log(new TextDecoder().decode(await join(files.slice(2)))); // some notes
 * ```
 */
export function split(
  data: Uint8Array | ArrayBuffer | Blob,
  code: CodeParameters | Codec,
  options: SplitOptions = {},
): Promise<Uint8Array<ArrayBuffer>[]> {
  return Job.run(async (job) => {
    if (!asSource('data', data)) throw new TypeError(expected('data', 'a Uint8Array or a Blob', data));
    const given = job.input('data', data);
    job.configure(options, KEYS);
    const { layout, input } = await prepare(job, given, cachedCode(code, job.engine), options);
    const fileSize = layout.fileSize(input.length as number);
    const files = range(0, layout.compiled.code.n).map(() => new Uint8Array(fileSize));
    await encode(
      job,
      input,
      layout,
      files.map((file) => job.outputToMemory(file)),
    );
    return files;
  });
}
