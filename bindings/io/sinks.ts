import { concat, gather } from '../bytes.js';
import { expected } from '../validate.js';
import type { ByteSink, NodeWritable } from './types.js';

/** Any `Sink`, behind one way of writing. */
export interface Writer {
  /** The chunks are lent until the call settles. */
  write(chunks: readonly Uint8Array[]): unknown;
  close(): unknown;
  abort(reason: unknown): unknown;
}

function fromByteSink(sink: ByteSink): Writer {
  return {
    write: (chunks) => (sink.writeFrom ? sink.writeFrom(chunks) : sink.write(concat(chunks))),
    close: () => sink.close?.(),
    abort: (reason) => sink.abort?.(reason),
  };
}

/** What is used of a Node `FileHandle`. */
interface FileHandle {
  writeFile(bytes: Uint8Array): Promise<void>;
  close(): Promise<void>;
}

/** It passes for a `ByteSink`, but on a full disk its `write` takes part of a chunk and reports no error. */
function fromFileHandle(handle: FileHandle): Writer {
  return {
    write: (chunks) => handle.writeFile(concat(chunks)),
    close: () => handle.close(),
    abort() {
      handle.close().catch(() => {});
    },
  };
}

function fromWebStream(stream: WritableStream<Uint8Array>): Writer {
  const writer = stream.getWriter();
  return {
    write: (chunks) => writer.write(concat(chunks)),
    close: () => writer.close(),
    abort(reason) {
      // Not awaited: a stream aborts only after its pending write, which may never end.
      writer.abort(reason).catch(() => {});
    },
  };
}

function fromNodeStream(stream: NodeWritable): Writer {
  // As with `pipe`, standard output and error stay open for the rest of the program.
  const { fd } = stream as { fd?: unknown };
  const standard = fd === 1 || fd === 2;
  let failure: Error | undefined;
  let rejectCall: ((error: Error) => void) | undefined;
  const fail = (error: Error): void => {
    failure ??= error;
    rejectCall?.(failure);
  };
  // A stream that is destroyed need never call back.
  const closed = (): void => fail(new Error('the stream was closed before everything was written'));
  stream.on('error', fail);
  stream.on('close', closed);
  const leaveOpen = (): void => {
    stream.off('error', fail);
    stream.off('close', closed);
  };
  const call = (start: (done: (error?: Error | null) => void) => void): Promise<void> =>
    new Promise<void>((resolve, reject) => {
      rejectCall = reject;
      if (failure) reject(failure);
      else start((error) => (error ? fail(error) : resolve()));
    }).finally(() => {
      rejectCall = undefined;
    });
  return {
    write: (chunks) => call((done) => stream.write(concat(chunks), done)),
    close: () => (standard ? leaveOpen() : call((done) => stream.end(done))),
    abort(reason) {
      if (!standard) stream.destroy(reason as Error);
      // A write that failed or is pending may still emit its error.
      else if (!failure && !rejectCall) leaveOpen();
    },
  };
}

/** Fills `target`, and zeroes it again on failure, as it may hold part of a secret. */
export function memoryWriter(target: Uint8Array): Writer {
  let at = 0;
  return {
    write(chunks) {
      at = gather(chunks, target, at);
    },
    close() {},
    abort() {
      target.fill(0, 0, at);
    },
  };
}

export function checkSink(name: string, value: unknown): Writer {
  const has = (method: string): boolean => typeof (value as Record<string, unknown>)?.[method] === 'function';
  if (has('getWriter')) return fromWebStream(value as WritableStream<Uint8Array>);
  if (has('write') && has('end') && has('on')) return fromNodeStream(value as NodeWritable);
  if (has('writeFile') && has('datasync')) return fromFileHandle(value as FileHandle);
  if (has('write')) return fromByteSink(value as ByteSink);
  throw new TypeError(expected(name, 'a WritableStream, a Node Writable or an object with write', value));
}
