// Runs upload.ts in a Worker, which page.ts starts.
import { upload } from './upload.js';

const controller = new AbortController();

addEventListener('message', ({ data }) => {
  if (data === 'cancel') return controller.abort();
  upload(data.file, data.urls, {
    signal: controller.signal,
    onProgress: (progress) => postMessage({ progress }),
  }).then(
    (info) => postMessage({ info }),
    (error) => postMessage({ error: String(error) }),
  );
});
