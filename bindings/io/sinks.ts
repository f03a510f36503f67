// Adapts every kind of sink to `Writer`. Several kinds have a `write` method like that of a `ByteSink`, but
// would lose bytes if treated as one, so they are recognised first.
import { concat, gather } from '../bytes.js';
import { expected } from '../validate.js';
import { answersByCallback, fromCallbacks } from './callback-sink.js';
import { fromNodeWritable } from './node-sink.js';
import type { ByteSink } from './types.js';
import type { Writer } from './writer.js';

function fromByteSink(sink: ByteSink): Writer {
  return {
    write: (chunks) => (sink.writeFrom ? sink.writeFrom(chunks) : sink.write(concat(chunks))),
    close: () => sink.close?.(),
    abort: (reason) => sink.abort?.(reason),
  };
}

/** The methods of a Node `FileHandle` that are used here. */
interface FileHandle {
  writeFile(bytes: Uint8Array): Promise<void>;
  close(): Promise<void>;
}

/** Uses `writeFile`, because on a full disk a handle's `write` takes part of a chunk and reports no error. */
function fromFileHandle(handle: FileHandle): Writer {
  return {
    write: (chunks) => handle.writeFile(concat(chunks)),
    close: () => handle.close(),
    abort() {
      handle.close().catch(() => {});
    },
  };
}

/** A sink that may take only part of a write: Deno's files and connections, and `FileSystemSyncAccessHandle`. */
interface PartialWriter {
  /** Returns the number of bytes written. */
  write(bytes: Uint8Array): number | Promise<number>;
  close(): unknown;
}

function fromPartialWriter(name: string, sink: PartialWriter): Writer {
  const { Deno } = globalThis as { Deno?: { stdout: unknown; stderr: unknown } };
  const close = () => sink === Deno?.stdout || sink === Deno?.stderr || sink.close();
  return {
    async write(chunks) {
      for (let rest = concat(chunks); rest.length > 0; ) {
        const taken = await sink.write(rest);
        if (!(taken > 0 && taken <= rest.length))
          throw new Error(`${name} took ${taken} of ${rest.length} bytes`);
        rest = rest.subarray(taken);
      }
    },
    close,
    abort: close,
  };
}

/** Bun's `FileSink`. It buffers writes, and reports a failure only when it is flushed. */
interface BunSink {
  write(bytes: Uint8Array): unknown;
  flush(): unknown;
  end(error?: unknown): unknown;
}

function fromBunSink(sink: BunSink): Writer {
  return {
    async write(chunks) {
      await sink.write(concat(chunks));
      await sink.flush();
    },
    close: () => sink.end(),
    abort(reason) {
      Promise.resolve(sink.end(reason)).catch(() => {});
    },
  };
}

function fromWritableStream(
  stream: WritableStream<Uint8Array>,
  onFailure: (reason: unknown) => void,
): Writer {
  const writer = stream.getWriter();
  writer.closed?.catch(onFailure);
  return {
    write: (chunks) => writer.write(concat(chunks)),
    close: () => writer.close(),
    abort(reason) {
      // Not awaited: a stream aborts only after its pending write, which may never end.
      writer.abort(reason).catch(() => {});
    },
  };
}

/** A writer that fills `target`. On abort it zeroes what it wrote, which may be part of a secret. */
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

/**
 * Adapts any kind of sink, or throws a `TypeError`. `onFailure` is called if a stream fails, even while no
 * write is pending.
 */
export function checkSink(name: string, value: unknown, onFailure: (reason: unknown) => void): Writer {
  const sink = Object(value);
  const has = (...methods: string[]): boolean =>
    methods.every((method) => typeof sink[method] === 'function');
  if (has('getWriter')) return fromWritableStream(sink, onFailure);
  if (has('write', 'end', 'on')) {
    return answersByCallback(sink) ? fromCallbacks(sink, onFailure) : fromNodeWritable(sink, onFailure);
  }
  if (has('writeFile', 'datasync')) return fromFileHandle(sink);
  if (has('write', 'flush', 'end', 'start')) return fromBunSink(sink);
  if (has('write', 'writer', 'slice')) {
    throw new TypeError(`${name} is a Blob, which each write would replace; pass its writer()`);
  }
  const isDenos = 'writable' in sink && (has('write', 'writeSync') || has('write', 'closeWrite'));
  if (isDenos || has('write', 'getSize', 'truncate', 'flush')) return fromPartialWriter(name, sink);
  if (has('write')) return fromByteSink(sink);
  if (typeof sink.writable?.getWriter === 'function') return fromWritableStream(sink.writable, onFailure);
  throw new TypeError(expected(name, 'a WritableStream, a Node Writable or an object with write', value));
}
