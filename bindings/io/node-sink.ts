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

/** Stands in for `stream.finished` in browsers and in Node before 20.16. Returns what stops the watching. */
function watchEvents(stream: Stream, ended: (error?: Error | null) => void): () => void {
  let finished = false;
  const listeners = Object.entries({
    error: ended,
    finish() {
      finished = true;
      // A file may yet fail to flush or close. A duplex closes only once it is read.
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

/** In a worker, standard output and error have no descriptor. */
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
  let over = false;
  let failure: Error | undefined;
  let wake = (): void => {};

  const ended = (error?: Error | null): void => {
    if (over) return;
    over = true;
    // Node counts it a success if a stream is destroyed during its `final`, which is where an upload commits.
    // But a duplex may be destroyed then by a reader that has had everything.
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

  /** Rejects as soon as the stream fails. */
  const until = async (done: () => boolean): Promise<void> => {
    while (!over && !done()) {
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
      // A stream that is never ended tells only by this callback that its bytes are out.
      if (standard) stream.write(concat(chunks), (error) => (error ? ended(error) : drained()));
      else if (stream.write(concat(chunks)) !== false) full = false;
      await until(() => !full);
    },
    async close() {
      await until(() => true);
      if (standard) return release();
      ending = true;
      stream.end();
      await until(() => over);
      // Later errors are for its reader to hear. With no reader, they must not end the process.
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
