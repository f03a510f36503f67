// Bytes through a connection. Each transfer keeps several frames under way, so distance costs no speed.
import { Filler, totalLength } from '../../bytes.js';
import type { CallOptions, StagedSink } from '../../stores/store.js';
import type { Answer, Connection } from './connection.js';
import { type Calls, type FileId, MAX_BODY_BYTES } from './protocol.js';

const FRAMES_UNDER_WAY = 8;
/** How long an abort waits to hear that the far end has tidied up. It does so anyway when ssh ends. */
const DISCARD_MILLISECONDS = 2000;

/** Fills what is left of `filler`, which starts at `offset`. Returns whether the far end sent all it was asked. */
export async function download(
  connection: Connection,
  file: FileId,
  offset: number,
  filler: Filler,
  options: CallOptions,
): Promise<boolean> {
  const end = offset + filler.filled + filler.room;
  const asked: { length: number; answer: Promise<Answer> }[] = [];
  for (let next = offset + filler.filled; filler.room > 0; ) {
    options.signal?.throwIfAborted();
    while (next < end && asked.length < FRAMES_UNDER_WAY) {
      const length = Math.min(MAX_BODY_BYTES, end - next);
      asked.push({ length, answer: connection.send('read', { ...file, offset: next, length }) });
      next += length;
    }
    const [{ length, answer }] = asked.splice(0, 1);
    const { body } = await connection.wait(answer, options);
    options.signal?.throwIfAborted();
    if (totalLength(body) !== length) return false;
    for (const chunk of body) filler.take(chunk);
  }
  return true;
}

/** The far end makes it no faster than it is read. */
export function payloadStream(
  connection: Connection,
  request: Omit<Calls['assist'][0], 'stream'>,
  options: CallOptions,
): ReadableStream<Uint8Array> {
  const stream = connection.nextId();
  const started = connection.send('assist', { ...request, stream });
  const asked: Promise<Answer>[] = [];
  const askAhead = (): void => {
    while (asked.length < FRAMES_UNDER_WAY) asked.push(connection.send('pull', { stream }));
  };
  const cancelled = new AbortController();
  const discard = (): void => {
    options.signal?.removeEventListener('abort', discard);
    cancelled.abort(options.signal?.reason);
    connection.send('discard', { stream });
  };
  options.signal?.addEventListener('abort', discard);
  askAhead();

  async function pull(controller: ReadableStreamDefaultController<Uint8Array>): Promise<void> {
    try {
      askAhead();
      const answer = asked.shift() as Promise<Answer>;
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

/** All the files on their way through one connection share its allowance of frames. */
const appending = new WeakMap<Connection, Set<Promise<unknown>>>();

export class FarSink implements StagedSink {
  private readonly connection: Connection;
  private readonly stream: number;
  private readonly options: CallOptions;
  private readonly underWay: Set<Promise<unknown>>;
  private failure: unknown;

  private constructor(connection: Connection, options: CallOptions) {
    this.connection = connection;
    this.stream = connection.nextId();
    this.options = options;
    this.underWay = appending.get(connection) ?? new Set();
    appending.set(connection, this.underWay);
  }

  static async create(
    connection: Connection,
    file: Omit<Calls['create'][0], 'stream'>,
    options: CallOptions,
  ): Promise<FarSink> {
    const sink = new FarSink(connection, options);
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
    const { connection, underWay, stream } = this;
    for (const rest = new Filler(chunks); rest.room > 0; ) {
      while (underWay.size >= FRAMES_UNDER_WAY) await connection.wait(Promise.race(underWay), this.options);
      this.options.signal?.throwIfAborted();
      if (this.failure) throw this.failure;
      const sent: Promise<unknown> = connection
        .send('append', { stream }, rest.lend(Math.min(rest.room, MAX_BODY_BYTES)))
        .catch((error) => {
          this.failure ??= error;
        })
        .then(() => underWay.delete(sent));
      underWay.add(sent);
    }
  }

  /** It fails, as `close` does, if any part did. */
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
