/**
 * The URL of the workers' entry, which the build puts beside the file that holds this function. In a user's
 * bundle the entry is missing, or this throws, and one thread does all the work. The entry's name is
 * distinctive so that it cannot be one of the user's own files.
 */
export function workerUrl(): URL {
  return new URL('./shardmend-worker.js', import.meta.url);
}
