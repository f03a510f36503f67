// The task that each thread is given, and the function that runs it, in the calling thread and in workers
// alike.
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
export interface ThreadTask {
  direction: Direction;
  /** The shared memory behind the threads' `SharedState`. */
  cells: BigInt64Array;
  spec: CodeSpec;
  engine: EngineName;
  set: string;
  pieceSize: number;
  /** The length of the original data. */
  length: number;
  inputs: FileAddress[];
  outputs: FileAddress[];
}

export const NOTHING_WRITTEN: ThreadWork = { stripes: 0, bytesRead: 0 };

/**
 * Runs one thread's share of the work, and never rejects. After a failure it reports nothing as written,
 * because a failed write or close can mean that earlier writes were lost too. The error is dropped: the
 * single-threaded path redoes the work, and reports the error if it happens again.
 */
export async function runTask(
  task: ThreadTask,
  { optional, onProgress }: Pick<Thread, 'optional'> & Pick<StreamOptions, 'onProgress'>,
): Promise<ThreadWork> {
  const { engine, length } = task;
  const run = task.direction === 'encode' ? encodeThread : decodeThread;
  const shared = new SharedState(task.cells);
  const inputs = task.inputs.map((address) => new ReopenedFile(address, constants.O_RDONLY));
  const outputs = task.outputs.map((address) => new ReopenedFile(address, constants.O_WRONLY));
  try {
    const written = await Job.run(async (job) => {
      job.configure({ engine, onProgress });
      const layout = new Layout(cachedCodeOfSpec(task.spec, engine), task.set, task.pieceSize);
      return run({ job, shared, optional, layout, length, inputs, outputs });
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
