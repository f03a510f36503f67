/** The build puts the workers' entry beside the file that holds this line. */
export const WORKER_URL = new URL('./worker.js', import.meta.url);
