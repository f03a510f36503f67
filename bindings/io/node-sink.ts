// Writes to a Node stream as `stream.pipeline` does: by events alone, since many streams drop callbacks.
import { concat } from '../bytes.js';
import { type NodeStream, nodeHelpers } from './node-helpers.js';
import type { Writer } from './writer.js';

interface Stream extends NodeStream {
  write(chunk: Uint8Array, written?: (error?: Error | null) => void): unknown;
  end(): unknown;
  close?(): unknown;
  readonly fd?: unknown;
  readonly readableEnded?: boolean;
  readonly writableEnded?: boolean;
  readonly writableFinished?: boolean;
  readonly writableNeedDrain?: boolean;
  readonly _writableState?: { autoDestroy?: boolean; emitClose?: boolean };
}

const PREMATURE_CLOSE = 'ERR_STREAM_PREMATURE_CLOSE';

export function closedEarly(): Error {
  const error = new Error('the stream was closed before everything was written');
  return Object.assign(error, { code: PREMATURE_CLOSE });
}

/**
 * A substitute for `stream.finished` in browsers and in Node before 20.16. Returns a function that removes its
 * listeners.
 */
function watchEvents(stream: Stream, ended: (error?: Error | null) => void): () => void {
  let finished = false;
  const listeners = Object.entries({
    error: ended,
    finish() {
      finished = true;
      // Wait for `close` if one will come, because a file can still fail to flush or close. Do not wait on a
      // duplex stream, which closes only after it has been read.
      const { autoDestroy, emitClose } = stream._writableState ?? {};
      if (!autoDestroy || !emitClose || 'readable' in stream) ended();
    },
    close: () => ended(finished ? undefined : closedEarly()),
  });
  for (const [event, listener] of listeners) stream.on(event, listener);
  if (stream.destroyed || stream.writableEnded) Promise.resolve(stream.errored ?? closedEarly()).then(ended);
  return () => {
    for (const [event, listener] of listeners) stream.removeListener(event, listener);
  };
}

/** Whether the stream is standard output or standard error. In a worker these have no descriptor. */
function isStandard(stream: Stream): boolean {
  if (stream.fd !== undefined) return stream.fd === 1 || stream.fd === 2;
  return (
    (stream as unknown) === globalThis.process?.stdout || (stream as unknown) === globalThis.process?.stderr
  );
}

export function fromNodeWritable(stream: Stream, onFailure: (reason: unknown) => void): Writer {
  // Standard output and error stay open for the rest of the program.
  const standard = isStandard(stream);
  let ending = false;
  let settled = false;
  let failure: Error | undefined;
  let wake = (): void => {};

  const ended = (error?: Error | null): void => {
    if (settled) return;
    settled = true;
    // Node reports success if a stream is destroyed during its `final`, which is where an upload commits. That
    // is treated as a failure here, except for a duplex stream whose reader has received everything.
    const cutShort = !ending || (stream.writableFinished === false && !stream.readableEnded);
    const early = error ? (error as { code?: string }).code === PREMATURE_CLOSE : cutShort;
    failure = early ? closedEarly() : (error ?? undefined);
    if (failure) onFailure(failure);
    wake();
  };
  const stopWatching =
    nodeHelpers()?.finished(stream, { readable: false }, ended) ?? watchEvents(stream, ended);

  let full = stream.writableNeedDrain === true;
  const drained = (): void => {
    full = false;
    wake();
  };
  stream.on('drain', drained);

  /** Waits until `done()` holds or the stream has ended. Rejects as soon as the stream fails. */
  const until = async (done: () => boolean): Promise<void> => {
    while (!settled && !done()) {
      await new Promise<void>((resolve) => {
        wake = resolve;
      });
    }
    if (failure) throw failure;
  };
  const release = (): void => {
    stopWatching();
    stream.removeListener('drain', drained);
  };

  return {
    async write(chunks) {
      await until(() => !full);
      full = true;
      // A standard stream is never ended, so only this callback shows that its bytes have been written.
      if (standard) stream.write(concat(chunks), (error) => (error ? ended(error) : drained()));
      else if (stream.write(concat(chunks)) !== false) full = false;
      await until(() => !full);
    },
    async close() {
      await until(() => true);
      if (standard) return release();
      ending = true;
      stream.end();
      await until(() => settled);
      // A duplex stream's later errors belong to its reader. Any other stream keeps our listener, so that a
      // late error does not crash the process.
      if (stream.readable) release();
    },
    abort(reason) {
      if (standard) {
        // A write that failed or is pending may still emit its error.
        if (!failure && !full) release();
        return;
      }
      if (typeof stream.destroy === 'function') stream.destroy(reason);
      else stream.close?.();
    },
  };
}
