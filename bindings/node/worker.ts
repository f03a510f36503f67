// The entry of each worker that threads.ts starts.
import { parentPort, workerData } from 'node:worker_threads';
import { runTask } from './thread-task.js';

runTask(workerData, { optional: true }).then((written) => parentPort?.postMessage(written));
