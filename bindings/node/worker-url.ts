/**
 * The build puts the workers' entry beside the file that holds this function. In a user's bundle it is not
 * there, or this throws, and one thread does the work. Its name must not be that of any file of theirs.
 */
export function workerUrl(): URL {
  return new URL('./shardmend-worker.js', import.meta.url);
}
