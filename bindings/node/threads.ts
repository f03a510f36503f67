// Runs the threads of shards/threads/thread.ts: one in this thread, and the others in workers.
import { constants } from 'node:fs';
import { availableParallelism } from 'node:os';
import { isMainThread, Worker } from 'node:worker_threads';
import { cachedCodeOfSpec } from '../codec/compiled-cache.js';
import { Layout } from '../format/layout.js';
import type { CodeSpec, EngineName, StreamOptions } from '../index.js';
import { Job } from '../io/job.js';
import { range } from '../lists.js';
import { type RunThreads, SharedState, type Written } from '../shards/threads/shared-state.js';
import { decodeThread, encodeThread, shardOffset, threadBatches } from '../shards/threads/thread.js';
import { ifPossible } from './files/file-error.js';
import { addressOf, type FileAddress, ReopenedFile } from './files/reopened.js';
import type { InputFile } from './files/source.js';
import type { StagedFile } from './files/staged.js';

/** With less data for each, threads take longer to start than they save. */
const DATA_PER_THREAD = 64 * 1024 * 1024;
/** What all threads may hold together, and what a thread holds besides its batch. */
const MEMORY_BYTES = 80 * 1024 * 1024;
const THREAD_BYTES = 20 * 1024 * 1024;
const WORKER_LIMITS = { maxYoungGenerationSizeMb: 4 };

const NOTHING: Written = { stripes: 0, bytesRead: 0 };

const DIRECTIONS = {
  encode: { run: encodeThread, offset: shardOffset },
  decode: { run: decodeThread, offset: (layout: Layout, stripes: number) => stripes * layout.stripeSize },
};

/** All that a thread needs, in a form that can go to a worker. */
export interface ThreadOrder {
  direction: keyof typeof DIRECTIONS;
  cells: BigInt64Array;
  spec: CodeSpec;
  engine: EngineName;
  set: string;
  pieceSize: number;
  length: number;
  inputs: FileAddress[];
  outputs: FileAddress[];
}

/**
 * A thread that fails vouches for nothing, as a failed write or close may be the news of an earlier loss.
 * Its error is dropped: if the cause lasts, the ordinary path meets it too.
 */
export async function runThread(
  order: ThreadOrder,
  onProgress?: StreamOptions['onProgress'],
): Promise<Written> {
  const { engine, length } = order;
  const shared = new SharedState(order.cells);
  const inputs = order.inputs.map((address) => new ReopenedFile(address, constants.O_RDONLY));
  const outputs = order.outputs.map((address) => new ReopenedFile(address, constants.O_WRONLY));
  try {
    const written = await Job.run(async (job) => {
      job.configure({ engine, onProgress });
      const layout = new Layout(cachedCodeOfSpec(order.spec, engine), order.set, order.pieceSize);
      return DIRECTIONS[order.direction].run({
        job,
        shared,
        spare: !isMainThread,
        layout,
        length,
        inputs,
        outputs,
      });
    });
    for (const file of outputs) file.close();
    return written;
  } catch {
    shared.stop();
    return NOTHING;
  } finally {
    for (const file of [...inputs, ...outputs]) ifPossible(() => file.close());
  }
}

/** Settles only when the thread has ended, and can write no more. */
function runInWorker(order: ThreadOrder): Promise<Written> {
  return new Promise((resolve) => {
    let written: Written | undefined;
    // The command is one file, which main.ts turns into a thread.
    const options = { workerData: { thread: order }, execArgv: [], resourceLimits: WORKER_LIMITS };
    const worker = ifPossible(() => new Worker(new URL(import.meta.url), options));
    if (!worker) return resolve(NOTHING);
    worker.on('message', (message) => {
      written = message;
    });
    worker.on('error', () => {});
    worker.on('exit', () => {
      if (!written) new SharedState(order.cells).stop();
      resolve(written ?? NOTHING);
    });
  });
}

/** Each thread would optimise the same glue code anew, on cores that the threads need, and gain less than that costs. */
async function withoutOptimiser<T>(work: () => Promise<T>): Promise<T> {
  const { setFlagsFromString } = await import('node:v8');
  ifPossible(() => setFlagsFromString('--no-opt'));
  return work().finally(() => ifPossible(() => setFlagsFromString('--opt')));
}

/** `threads` is `undefined` for as many as pay. */
export function threadRunner(
  direction: ThreadOrder['direction'],
  threads: number | undefined,
  inputs: readonly InputFile[],
  outputs: readonly StagedFile[],
): RunThreads {
  return async (job, layout, length) => {
    const { code, engine } = layout.compiled;
    const { size, stripeBytes } = threadBatches(job, layout, length);
    const fitting = MEMORY_BYTES / (THREAD_BYTES + size * stripeBytes);
    const paying = Math.floor(Math.min(availableParallelism(), length / DATA_PER_THREAD, fitting));
    const count = Math.min(threads ?? paying, Math.ceil(layout.lastStripe(length) / size));
    // A secret stays in one thread's memory, which is wiped whatever happens.
    if (count < 2 || code.secrecy) return undefined;

    const created = await Promise.all(
      outputs.map((file) =>
        file.create().then(
          (stats) => addressOf(file.temporary, stats),
          () => undefined,
        ),
      ),
    );
    if (!created.every((address) => address !== undefined)) return undefined;
    const shared = SharedState.start(layout);
    const order: ThreadOrder = {
      direction,
      cells: shared.cells,
      spec: code.spec,
      engine: engine.name,
      set: layout.set,
      pieceSize: layout.pieceSize,
      length,
      inputs: inputs.map(({ name, stats }) => addressOf(name, stats)),
      outputs: created,
    };
    const runAll = () =>
      Promise.all([
        ...range(1, count).map(() => runInWorker(order)),
        runThread(order, ({ done, total }) => job.progress(done, total)),
      ]);
    const threaded = shared.result(await (engine.name === 'js' ? runAll() : withoutOptimiser(runAll)));
    for (const file of outputs) file.skipTo(DIRECTIONS[direction].offset(layout, threaded?.stripes ?? 0));
    return threaded;
  };
}
