// Runs one job at a time in the Worker, behind a progress bar with a Cancel button.
import type { JobName, Jobs, Reply, Request } from '../protocol.js';
import { action, byId, say } from './dom.js';

const LABELS: Record<JobName, { doing: string; failed: string }> = {
  split: { doing: 'Making shards', failed: 'Cannot make shards' },
  repair: { doing: 'Repairing', failed: 'Cannot repair' },
  join: { doing: 'Recovering', failed: 'Cannot recover the file' },
  measure: { doing: 'Measuring', failed: 'Cannot measure' },
};

const worker = new Worker(new URL('../worker/main.ts', import.meta.url), { type: 'module' });
const send = (request: Request) => worker.postMessage(request);
const panel = byId('task');
const bar = byId<HTMLProgressElement>('progress');

let lastId = 0;
let running:
  | { job: JobName; status: HTMLElement; opener: Element | null; resolve(output: unknown): void }
  | undefined;

function finish(output?: unknown): void {
  if (panel.contains(document.activeElement)) (running?.opener as HTMLElement | null)?.focus();
  panel.hidden = true;
  running?.resolve(output);
  running = undefined;
}

function fail(problem: string): void {
  if (running) say(running.status, `${LABELS[running.job].failed}: ${problem}`, 'bad');
  finish();
}

/** Stops the running job. If a kind of job is given, a job of another kind keeps running. */
export function cancel(job = running?.job): void {
  if (!running || running.job !== job) return;
  send('cancel');
  say(running.status, 'Cancelled.');
  finish();
}

/** Resolves to `undefined` if the job fails or is cancelled, and `status` then says so. */
export function runTask<Name extends JobName>(
  job: Name,
  input: Jobs[Name]['input'],
  status: HTMLElement,
): Promise<Jobs[Name]['output'] | undefined> {
  cancel();
  say(status, `${LABELS[job].doing}…`);
  byId('task-label').textContent = LABELS[job].doing;
  bar.value = 0;
  panel.hidden = false;
  send({ id: ++lastId, job, input });
  return new Promise((resolve) => {
    running = { job, status, opener: document.activeElement, resolve };
  });
}

worker.addEventListener('message', ({ data }: MessageEvent<Reply>) => {
  if (data.id !== lastId) return;
  if ('progress' in data) bar.value = data.progress;
  else if ('error' in data) fail(data.error);
  else finish(data.output);
});
worker.addEventListener('error', () => fail('the Worker failed'));

action('cancel', () => cancel());
addEventListener('keydown', ({ key }) => key === 'Escape' && cancel());
