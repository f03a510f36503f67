// Shares the encoding or decoding of files among the calling thread and some workers.
// shards/threads/ has what each thread does, and how they take turns.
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
import { carryOut, type Direction, NOTHING_WRITTEN, type ThreadOrder } from './thread-order.js';
import { workerUrl } from './worker-url.js';

export interface RunnerOptions {
  /** The calling thread included. Default: as many as pay. */
  count?: number;
  /** Wraps the time in which workers run, for a caller that may tune the whole process. */
  during?<T>(work: () => Promise<T>, engine: EngineName): Promise<T>;
}

const WORKER_LIMITS = { maxYoungGenerationSizeMb: 4 };

/** Settles only when the worker has ended, and can write no more. One that cannot start is done without. */
function carryOutInWorker(order: ThreadOrder): Promise<ThreadWork> {
  const options = { workerData: order, execArgv: [], resourceLimits: WORKER_LIMITS };
  const worker = ifPossible(() => new Worker(workerUrl(), options));
  if (!worker) return Promise.resolve(NOTHING_WRITTEN);
  return new Promise((resolve) => {
    let written: ThreadWork | undefined;
    worker.on('message', (message) => {
      written = message;
    });
    worker.on('error', () => {});
    worker.on('exit', () => {
      // It may have claimed stripes, for which the others would wait for ever.
      if (!written) new SharedState(order.cells).stop();
      resolve(written ?? NOTHING_WRITTEN);
    });
  });
}

/** Creates the files, as threads only open them. A failure is left for the ordinary path to meet. */
async function createAll(files: readonly StagedFile[]): Promise<FileAddress[] | undefined> {
  const create = async (file: StagedFile) => addressOf(file.temporary, await file.create(), file.sparse);
  const addresses = await Promise.all(files.map((file) => create(file).catch(() => undefined)));
  return addresses.every((address) => address !== undefined) ? addresses : undefined;
}

/** The threads for `splitWithThreads` or `joinWithThreads`, whose sinks must append to `outputs`. */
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
    const order: ThreadOrder = {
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
        ...range(1, count).map(() => carryOutInWorker(order)),
        carryOut(order, { spare: false, onProgress: ({ done }) => job.progress(done, length) }),
      ]);
    const result = shared.result(await during(runAll, order.engine));

    const stripes = result?.stripes ?? 0;
    const end = direction === 'encode' ? shardOffset(layout, stripes) : stripes * layout.stripeSize;
    await job.each(outputs, (file) => file.resumeAt(end));
    return result;
  };
}
