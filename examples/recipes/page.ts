// Uploads a File from a Worker, with progress and cancellation. Vite finds the Worker by itself. For esbuild, name
// worker.ts as a second entry point.
import type { Progress, SetInfo } from 'shardmend';

export function uploadInWorker(file: File, urls: string[], onProgress: (progress: Progress) => void) {
  const worker = new Worker(new URL('./worker.js', import.meta.url), { type: 'module' });
  const finished = new Promise<SetInfo>((resolve, reject) => {
    worker.onerror = () => reject(new Error('the Worker failed'));
    worker.onmessage = ({ data }) => {
      if (data.progress) onProgress(data.progress);
      else if (data.info) resolve(data.info);
      else reject(new Error(data.error));
    };
  }).finally(() => worker.terminate());
  worker.postMessage({ file, urls });
  return { finished, cancel: () => worker.postMessage('cancel') };
}
