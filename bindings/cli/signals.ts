// What SIGINT, SIGTERM and SIGHUP do to the command.
import { fstatSync } from 'node:fs';
import { constants } from 'node:os';
import { WINDOWS } from '../node/files/paths.js';
import { writeAll } from '../node/files/transfer.js';
import { clearProgress } from './terminal.js';

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

type Handler = (signal: NodeJS.Signals) => void;

let current: Handler | undefined;

/** The first process of a container receives only the signals that it handles, and cannot be killed by them. */
const FIRST_PROCESS = process.pid === 1;
const fallback = FIRST_PROCESS ? dieOf : undefined;

/** Sends the signals to `handler`. With none, they end the process at once. */
export function handleSignals(handler: Handler | undefined = fallback): void {
  for (const signal of SIGNALS) {
    if (handler) process.on(signal, handler);
    if (current) process.off(signal, current);
  }
  current = handler;
}

/**
 * Writes to a pipe or a device. Exiting waits for a write that is stuck in one of Node's threads, so where
 * `dieOf` must exit, a pipe on standard output waits for its reader in the event loop.
 */
export async function writeInOrder(descriptor: number, chunks: readonly Uint8Array[]): Promise<void> {
  const stats = FIRST_PROCESS && descriptor === 1 ? fstatSync(1) : undefined;
  if (!stats?.isFIFO() && !stats?.isSocket()) return writeAll(descriptor, chunks, null);
  const { stdout } = process;
  // The write's callback receives the error. Without a listener, the stream would also throw it.
  if (stdout.listenerCount('error') === 0) stdout.on('error', () => {});
  await new Promise<void>((resolve, reject) =>
    stdout.write(Buffer.concat(chunks), (error) => (error ? reject(error) : resolve())),
  );
}

/** Ends the process as `signal` would have if it had not been handled. */
function dieOf(signal: NodeJS.Signals): never {
  clearProgress();
  handleSignals();
  // Being killed by the signal, rather than exiting, tells a calling shell script to stop too.
  // On Windows that would give status 1, which means that shards are damaged.
  if (!FIRST_PROCESS && !WINDOWS) process.kill(process.pid, signal);
  process.exit(128 + constants.signals[signal]);
}

/** Runs `work`. A signal aborts it, and ends the process once it has cleaned up. A second signal ends it at once. */
export async function interruptible<T>(work: (signal: AbortSignal) => Promise<T>): Promise<T> {
  const control = new AbortController();
  let caught: NodeJS.Signals | undefined;
  handleSignals((signal) => {
    if (caught) dieOf(signal);
    caught = signal;
    control.abort();
  });
  try {
    return await work(control.signal);
  } finally {
    if (caught) dieOf(caught);
    handleSignals();
  }
}
