// What a thread is told to do, and the doing of it. The calling thread and the workers run the same code.
import { constants } from 'node:fs';
import { cachedCodeOfSpec } from '../codec/compiled-cache.js';
import { Layout } from '../format/layout.js';
import type { CodeSpec, EngineName, StreamOptions } from '../index.js';
import { Job } from '../io/job.js';
import { SharedState, type ThreadWork } from '../shards/threads/shared-state.js';
import { decodeThread, encodeThread, type Thread } from '../shards/threads/thread.js';
import { ifPossible } from './files/file-error.js';
import { type FileAddress, ReopenedFile } from './files/reopened.js';

export type Direction = 'encode' | 'decode';

/** All that a thread needs, in a form that can be sent to a worker. */
export interface ThreadOrder {
  direction: Direction;
  /** Those of the `SharedState`. */
  cells: BigInt64Array;
  spec: CodeSpec;
  engine: EngineName;
  set: string;
  pieceSize: number;
  /** Of the data. */
  length: number;
  inputs: FileAddress[];
  outputs: FileAddress[];
}

export const NOTHING_WRITTEN: ThreadWork = { stripes: 0, bytesRead: 0 };

/**
 * A thread that fails vouches for nothing, as a failed write or close may be the news of an earlier loss.
 * Its error is dropped: if the cause lasts, the ordinary path meets it too.
 */
export async function carryOut(
  order: ThreadOrder,
  { spare, onProgress }: Pick<Thread, 'spare'> & Pick<StreamOptions, 'onProgress'>,
): Promise<ThreadWork> {
  const { engine, length } = order;
  const run = order.direction === 'encode' ? encodeThread : decodeThread;
  const shared = new SharedState(order.cells);
  const inputs = order.inputs.map((address) => new ReopenedFile(address, constants.O_RDONLY));
  const outputs = order.outputs.map((address) => new ReopenedFile(address, constants.O_WRONLY));
  try {
    const written = await Job.run(async (job) => {
      job.configure({ engine, onProgress });
      const layout = new Layout(cachedCodeOfSpec(order.spec, engine), order.set, order.pieceSize);
      return run({ job, shared, spare, layout, length, inputs, outputs });
    });
    for (const file of outputs) file.close();
    return written;
  } catch {
    shared.stop();
    return NOTHING_WRITTEN;
  } finally {
    for (const file of [...inputs, ...outputs]) ifPossible(() => file.close());
  }
}
