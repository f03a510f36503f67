// Messages and the progress line.
import { isatty } from 'node:tty';
import type { Progress } from '../index.js';
import { FileError } from '../node/files/file-error.js';
import { printable, size } from './text.js';

const REDRAW_MILLISECONDS = 200;
/** The summary of many thousands of sets is written in parts, so that it is never copied whole. */
const LINES_PER_WRITE = 1000;
const ERASE_LINE = '\r\x1b[K';

let progressShown = false;

/** Prints lines. All text goes through here and is escaped, so that no file name can send the terminal a command. */
export async function print(to: 'stdout' | 'stderr', lines: readonly string[]): Promise<void> {
  clearProgress();
  for (let at = 0; at < lines.length; at += LINES_PER_WRITE) {
    await writeLines(to, lines.slice(at, at + LINES_PER_WRITE));
  }
}

function writeLines(to: 'stdout' | 'stderr', lines: readonly string[]): Promise<void> {
  return new Promise((resolve, reject) => {
    const stream = process[to];
    // Without a listener, an error would end the process. The callback of `write` reports it.
    if (stream.listenerCount('error') === 0) stream.on('error', () => {});
    stream.write(`${lines.map(printable).join('\n')}\n`, (error) =>
      error && to === 'stdout' ? reject(new FileError('write', 'standard output', error)) : resolve(),
    );
  });
}

export function clearProgress(): void {
  if (progressShown) process.stderr.write(ERASE_LINE);
  progressShown = false;
}

function progressLine(label: string, { done, total }: Progress, seconds: number): string {
  const rate = `${size(Math.round(done / seconds))}/s`;
  if (!total) return `${label} ${size(done)}, ${rate}`;
  const filled = Math.floor(20 * Math.min(1, done / total));
  const bar = `[${'#'.repeat(filled).padEnd(20, '.')}] ${Math.floor((100 * done) / total)}%`;
  const left = Math.ceil((seconds * (total - done)) / Math.max(1, done));
  const clock = `${Math.floor(left / 60)}:${String(left % 60).padStart(2, '0')}`;
  return `${label} ${bar} of ${size(total)}, ${rate}, ${clock} left`;
}

/** A callback that draws a progress line on standard error, if that is a terminal. A quick job shows none. */
export function showProgress(label: string): ((progress: Progress) => void) | undefined {
  if (!isatty(2) || process.env.TERM === 'dumb') return undefined;
  const started = performance.now();
  let drawn = started;
  return (progress) => {
    const now = performance.now();
    if (now - drawn < REDRAW_MILLISECONDS) return;
    drawn = now;
    const line = progressLine(label, progress, (now - started) / 1000);
    process.stderr.write(ERASE_LINE + line.slice(0, (process.stderr.columns || 80) - 1));
    progressShown = true;
  };
}
