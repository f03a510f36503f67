import type { CallOptions } from './store.js';
import { StoreError } from './store-error.js';

/** The longest pause before each further attempt. A dead store is known as such within three seconds. */
const PAUSE_MILLISECONDS = [100, 300, 800, 1600];

export function pause(milliseconds: number, signal: AbortSignal | undefined): Promise<void> {
  return new Promise((resolve) => {
    const end = (): void => {
      clearTimeout(timer);
      signal?.removeEventListener('abort', end);
      resolve();
    };
    const timer = setTimeout(end, milliseconds);
    signal?.addEventListener('abort', end);
  });
}

/** Runs `attempt` up to five times, for as long as it fails with a `StoreError` that is `transient`. */
export async function withRetries<T>(
  attempt: () => T | Promise<T>,
  { signal }: CallOptions = {},
): Promise<T> {
  for (let failures = 0; ; failures++) {
    signal?.throwIfAborted();
    try {
      return await attempt();
    } catch (error) {
      signal?.throwIfAborted();
      if (!(error instanceof StoreError && error.transient) || failures === PAUSE_MILLISECONDS.length)
        throw error;
    }
    // At random, so that requests which failed together do not all come back together.
    await pause((PAUSE_MILLISECONDS[failures] * (1 + Math.random())) / 2, signal);
  }
}
