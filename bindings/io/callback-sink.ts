// Adapts a sink that has the methods of a Node stream but is not one, and reports only through callbacks.
import { concat } from '../bytes.js';
import { closedEarly } from './node-sink.js';
import type { NodeWritable } from './types.js';
import type { Writer } from './writer.js';

/**
 * Whether to rely on the sink's callbacks. That is so if its `write` and `end` take callbacks, and it has none
 * of a real stream's properties, in which case it may never emit `drain` or `finish`.
 */
export function answersByCallback(sink: NodeWritable): boolean {
  const isStream = 'pipe' in sink || 'writable' in sink || '_writableState' in sink;
  return !isStream && sink.write.length > 1 && sink.end.length > 0;
}

export function fromCallbacks(sink: NodeWritable, onFailure: (reason: unknown) => void): Writer {
  let finished = false;
  const fail = (error: Error): void => {
    if (!finished) onFailure(error);
  };
  sink.on('error', fail);
  sink.on('close', () => fail(closedEarly()));
  return {
    write: (chunks) =>
      new Promise<void>((resolve, reject) => {
        sink.write(concat(chunks), (error) => (error ? reject(error) : resolve()));
      }),
    close: () =>
      new Promise<void>((resolve, reject) => {
        sink.end((error) => {
          finished = true;
          if (error) reject(error);
          else resolve();
        });
      }),
    abort: (reason) => void sink.destroy(reason as Error),
  };
}
