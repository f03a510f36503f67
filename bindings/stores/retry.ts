// Retries with exponential back-off and jitter.
import type { CallOptions } from './store.js';
import { StoreError } from './store-error.js';

/** The longest pause after the first failure, the second, and so on. The last value repeats. */
const PAUSE_MILLISECONDS = [100, 300, 800, 1600, 3000];
/** The pauses between this many attempts add up to less than three seconds, so a dead store is soon known. */
const MIN_ATTEMPTS = 5;

/** Resolves after the given time, or as soon as `signal` fires. It never rejects. */
export function pause(milliseconds: number, signal: AbortSignal | undefined): Promise<void> {
  return new Promise((resolve) => {
    if (signal?.aborted) return resolve();
    const end = (): void => {
      clearTimeout(timer);
      signal?.removeEventListener('abort', end);
      resolve();
    };
    const timer = setTimeout(end, milliseconds);
    signal?.addEventListener('abort', end);
  });
}

/**
 * Runs `attempt` again, after growing pauses, while it fails with a `StoreError` that is `transient`. It gives
 * up after five attempts, or `options.retryFor` milliseconds after the first failure if that is later.
 *
 * @param attempt Must be safe to repeat, which is not checked.
 * @param options The options that the store's method was called with.
 * @returns The result of the first attempt that succeeds.
 * @throws The error of the last attempt, or the reason of `options.signal`.
 * @example
 * ```js
 * import { StoreError, withRetries } from 'shardmend/stores';
 *
 * let attempts = 0;
 * await withRetries(() => {
 *   if (++attempts < 2) throw new StoreError('UNREACHABLE', 'peer', 'it hung up', { transient: true });
 * });
 * ```
 */
export async function withRetries<T>(attempt: () => T | Promise<T>, options: CallOptions = {}): Promise<T> {
  const { signal, onActivity, retryFor } = options;
  let deadline: number | undefined;
  for (let attempts = 1; ; attempts++) {
    signal?.throwIfAborted();
    try {
      return await attempt();
    } catch (error) {
      signal?.throwIfAborted();
      if (!(error instanceof StoreError && error.transient)) throw error;
      deadline ??= performance.now() + (retryFor ?? 0);
      if (attempts >= MIN_ATTEMPTS && performance.now() >= deadline) throw error;
    }
    let longest = PAUSE_MILLISECONDS[Math.min(attempts, PAUSE_MILLISECONDS.length) - 1];
    if (retryFor) {
      // The caller's timeout is kept from firing during the pause, as it would hide the server's reason.
      onActivity?.();
      longest = Math.min(longest, retryFor / 4);
    }
    // Jitter keeps requests that failed together from all coming back together.
    await pause((longest * (1 + Math.random())) / 2, signal);
  }
}
