// The entry of each worker that threads.ts starts.
import { parentPort, workerData } from 'node:worker_threads';
import { carryOut } from './thread-order.js';

carryOut(workerData, { spare: true }).then((written) => parentPort?.postMessage(written));
