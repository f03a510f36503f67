// Preloaded into every thread of the command. A small file would be done before a worker had started, so the
// main thread holds its first write until a worker has written too, which leaves the file named by WATCH.mark.
// WATCH.fault befalls that worker's write: "error", "exit", or a signal to the process.
import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { isMainThread } from 'node:worker_threads';

const { mark, fault } = JSON.parse(process.env.WATCH);
const sleep = (milliseconds) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, milliseconds);

// Every run makes the same set, so that files can be compared.
crypto.getRandomValues = (bytes) => bytes.fill(7);
Date.now = () => Date.UTC(2027, 0, 1);

const { writevSync } = fs;
fs.writevSync = (...args) => {
  if (isMainThread) for (let tries = 0; tries < 2000 && !fs.existsSync(mark); tries++) sleep(10);
  else if (!fs.existsSync(mark)) {
    fs.writeFileSync(mark, '');
    if (fault === 'error') throw new Error('injected fault');
    if (fault === 'exit') process.exit(1);
    if (fault) process.kill(process.pid, fault);
    if (fault) sleep(20_000);
  }
  return writevSync(...args);
};
syncBuiltinESMExports();
