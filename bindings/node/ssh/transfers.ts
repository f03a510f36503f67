// The client's side of reads, payloads and uploads. Each keeps several frames in flight, to hide round trips.
import { Filler, totalLength } from '../../bytes.js';
import type { CallOptions, StagedSink } from '../../stores/store.js';
import type { Answer, Connection } from './connection.js';
import { type Calls, type FileId, MAX_BODY_BYTES } from './protocol.js';

const FRAMES_IN_FLIGHT = 8;
/** How long an abort waits for the server to confirm it. The server also discards the file when ssh ends. */
const DISCARD_MILLISECONDS = 2000;

/** Reads into the rest of `filler`, whose first byte is at `offset`. False if an answer had the wrong length. */
export async function download(
  connection: Connection,
  file: FileId,
  offset: number,
  filler: Filler,
  options: CallOptions,
): Promise<boolean> {
  const end = offset + filler.filled + filler.room;
  const requests: { length: number; answer: Promise<Answer> }[] = [];
  for (let next = offset + filler.filled; filler.room > 0; ) {
    options.signal?.throwIfAborted();
    while (next < end && requests.length < FRAMES_IN_FLIGHT) {
      const length = Math.min(MAX_BODY_BYTES, end - next);
      requests.push({ length, answer: connection.send('read', { ...file, offset: next, length }) });
      next += length;
    }
    const [{ length, answer }] = requests.splice(0, 1);
    const { body } = await connection.wait(answer, options);
    options.signal?.throwIfAborted();
    if (totalLength(body) !== length) return false;
    for (const chunk of body) filler.take(chunk);
  }
  return true;
}

/** A helper's repair payload. The server computes it no faster than the stream is read. */
export function payloadStream(
  connection: Connection,
  request: Omit<Calls['assist'][0], 'stream'>,
  options: CallOptions,
): ReadableStream<Uint8Array> {
  const stream = connection.nextId();
  const started = connection.send('assist', { ...request, stream });
  const requests: Promise<Answer>[] = [];
  const requestAhead = (): void => {
    while (requests.length < FRAMES_IN_FLIGHT) requests.push(connection.send('pull', { stream }));
  };
  const cancelled = new AbortController();
  const discard = (): void => {
    options.signal?.removeEventListener('abort', discard);
    cancelled.abort(options.signal?.reason);
    connection.send('discard', { stream });
  };
  options.signal?.addEventListener('abort', discard);
  requestAhead();

  async function pull(controller: ReadableStreamDefaultController<Uint8Array>): Promise<void> {
    try {
      requestAhead();
      const answer = requests.shift() as Promise<Answer>;
      const { body } = await connection.wait(
        started.then(() => answer),
        { ...options, signal: cancelled.signal },
      );
      for (const chunk of body) controller.enqueue(chunk);
      if (body.length > 0) return;
      controller.close();
    } catch (error) {
      controller.error(error);
    }
    discard();
  }
  return new ReadableStream({ pull, cancel: discard }, { highWaterMark: 0 });
}

/** The unanswered `append` calls of each connection. Its uploads share one limit, which bounds memory. */
const appending = new WeakMap<Connection, Set<Promise<unknown>>>();

/** A file being uploaded. The server keeps it under a temporary name until `close`. */
export class RemoteSink implements StagedSink {
  private readonly connection: Connection;
  private readonly stream: number;
  private readonly options: CallOptions;
  private readonly inFlight: Set<Promise<unknown>>;
  private failure: unknown;

  private constructor(connection: Connection, options: CallOptions) {
    this.connection = connection;
    this.stream = connection.nextId();
    this.options = options;
    this.inFlight = appending.get(connection) ?? new Set();
    appending.set(connection, this.inFlight);
  }

  static async create(
    connection: Connection,
    file: Omit<Calls['create'][0], 'stream'>,
    options: CallOptions,
  ): Promise<RemoteSink> {
    const sink = new RemoteSink(connection, options);
    try {
      await connection.call('create', { ...file, stream: sink.stream }, options);
    } catch (error) {
      connection.send('discard', { stream: sink.stream });
      throw error;
    }
    return sink;
  }

  write(chunk: Uint8Array): Promise<void> {
    return this.writeFrom([chunk]);
  }

  async writeFrom(chunks: readonly Uint8Array[]): Promise<void> {
    const { connection, inFlight, stream } = this;
    for (const rest = new Filler(chunks); rest.room > 0; ) {
      while (inFlight.size >= FRAMES_IN_FLIGHT) await connection.wait(Promise.race(inFlight), this.options);
      this.options.signal?.throwIfAborted();
      if (this.failure) throw this.failure;
      const sent: Promise<unknown> = connection
        .send('append', { stream }, rest.lend(Math.min(rest.room, MAX_BODY_BYTES)))
        .catch((error) => {
          this.failure ??= error;
        })
        .then(() => inFlight.delete(sent));
      inFlight.add(sent);
    }
  }

  /** Makes the file durable on the host. Like `close`, it fails if any earlier write did. */
  async prepare(): Promise<void> {
    await this.connection.call('prepare', { stream: this.stream }, this.options);
  }

  async close(): Promise<void> {
    await this.connection.call('publish', { stream: this.stream }, this.options);
  }

  async abort(): Promise<void> {
    const signal = AbortSignal.timeout(DISCARD_MILLISECONDS);
    await this.connection.call('discard', { stream: this.stream }, { signal }).catch(() => {});
  }
}
