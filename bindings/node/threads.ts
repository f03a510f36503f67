// Shares the encoding or decoding of files among the calling thread and some workers. What each thread does,
// and how the threads take turns, is in shards/threads/.
import { Worker } from 'node:worker_threads';
import type { EngineName } from '../index.js';
import { range } from '../lists.js';
import { type RunThreads, SharedState, type ThreadWork } from '../shards/threads/shared-state.js';
import { shardOffset } from '../shards/threads/thread.js';
import { ifPossible } from './files/file-error.js';
import type { InputFile } from './files/input-file.js';
import { addressOf, type FileAddress } from './files/reopened.js';
import type { StagedFile } from './files/staged.js';
import { threadCount } from './thread-count.js';
import { type Direction, NOTHING_WRITTEN, runTask, type ThreadTask } from './thread-task.js';
import { workerUrl } from './worker-url.js';

export interface RunnerOptions {
  /** The number of threads, including the calling one. Default: as many as make the work faster. */
  count?: number;
  /** Wraps the period in which workers run, so that a caller that owns the process can tune it meanwhile. */
  during?<T>(work: () => Promise<T>, engine: EngineName): Promise<T>;
}

const WORKER_LIMITS = { maxYoungGenerationSizeMb: 4 };

/**
 * Runs the task in a new worker. Resolves only once the worker has exited, and so can write no more. A worker
 * that cannot start is not an error: it counts as having written nothing.
 */
function runInWorker(task: ThreadTask): Promise<ThreadWork> {
  const options = { workerData: task, execArgv: [], resourceLimits: WORKER_LIMITS };
  const worker = ifPossible(() => new Worker(workerUrl(), options));
  if (!worker) return Promise.resolve(NOTHING_WRITTEN);
  return new Promise((resolve) => {
    let written: ThreadWork | undefined;
    worker.on('message', (message) => {
      written = message;
    });
    worker.on('error', () => {});
    worker.on('exit', () => {
      // A worker that died may have claimed stripes, for which the other threads would wait for ever.
      if (!written) new SharedState(task.cells).stop();
      resolve(written ?? NOTHING_WRITTEN);
    });
  });
}

/**
 * Creates the output files, because threads only open existing ones. Returns `undefined` on failure, and leaves
 * it to the single-threaded path to report the error.
 */
async function createAll(files: readonly StagedFile[]): Promise<FileAddress[] | undefined> {
  const create = async (file: StagedFile) => addressOf(file.temporary, await file.create(), file.sparse);
  const addresses = await Promise.all(files.map((file) => create(file).catch(() => undefined)));
  return addresses.every((address) => address !== undefined) ? addresses : undefined;
}

/** Returns the `RunThreads` for `splitWithThreads` or `joinWithThreads`, whose sinks must append to `outputs`. */
export function threadRunner(
  direction: Direction,
  { count: wanted, during = (work) => work() }: RunnerOptions,
  inputs: readonly InputFile[],
  outputs: readonly StagedFile[],
): RunThreads {
  return async (job, layout, length) => {
    const count = threadCount(job, layout, length, wanted);
    const created = count > 1 && (await createAll(outputs));
    if (!created) return undefined;

    const shared = SharedState.start(layout);
    const task: ThreadTask = {
      direction,
      cells: shared.cells,
      spec: layout.compiled.code.spec,
      engine: layout.compiled.engine.name,
      set: layout.set,
      pieceSize: layout.pieceSize,
      length,
      inputs: inputs.map(({ name, stats }) => addressOf(name, stats)),
      outputs: created,
    };
    const runAll = () =>
      Promise.all([
        ...range(1, count).map(() => runInWorker(task)),
        runTask(task, { optional: false, onProgress: ({ done }) => job.progress(done, length) }),
      ]);
    const result = shared.result(await during(runAll, task.engine));

    const stripes = result?.stripes ?? 0;
    const end = direction === 'encode' ? shardOffset(layout, stripes) : stripes * layout.stripeSize;
    await job.each(outputs, (file) => file.resumeAt(end));
    return result;
  };
}
