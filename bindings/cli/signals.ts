// What SIGINT, SIGTERM and SIGHUP do to the command.
import { constants } from 'node:os';
import { WINDOWS } from '../node/files/paths.js';
import { clearProgress } from './terminal.js';

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

type Handler = (signal: NodeJS.Signals) => void;

let current: Handler | undefined;

/** The first process of a container gets only the signals that it handles. */
const fallback = process.pid === 1 ? dieOf : undefined;

/** Sends the signals to `handler`. With none, they end the process at once. */
export function handleSignals(handler: Handler | undefined = fallback): void {
  for (const signal of SIGNALS) {
    if (handler) process.on(signal, handler);
    if (current) process.off(signal, current);
  }
  current = handler;
}

export function dieOf(signal: NodeJS.Signals): never {
  clearProgress();
  handleSignals();
  // Dying of the signal, rather than exiting, tells a calling shell script to stop too. The first process
  // of a container cannot, and on Windows it would give status 1, which says that shards are damaged.
  if (process.pid !== 1 && !WINDOWS) process.kill(process.pid, signal);
  process.exit(128 + constants.signals[signal]);
}
