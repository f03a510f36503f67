const HEARTBEAT_MILLISECONDS = 50;

/**
 * Holds off a timeout during a step that shows no progress, such as a flush or a copy on a server. It calls
 * `onActivity` at intervals until `work` settles, but for no longer than `milliseconds`.
 */
export async function withHeartbeat<T>(
  milliseconds: number,
  onActivity: (() => void) | undefined,
  work: T | Promise<T>,
): Promise<T> {
  if (milliseconds === 0 || !onActivity) return work;
  const end = performance.now() + milliseconds;
  const timer = setInterval(() => performance.now() < end && onActivity(), HEARTBEAT_MILLISECONDS);
  try {
    return await work;
  } finally {
    clearInterval(timer);
  }
}
