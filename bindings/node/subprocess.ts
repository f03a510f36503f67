// A helper program, such as ssh or rclone, that must not outlive this process.
import { type ChildProcess, type ChildProcessWithoutNullStreams, spawn } from 'node:child_process';
import type { Socket } from 'node:net';
import type { CallOptions } from '../stores/store.js';
import { WINDOWS } from './files/paths.js';

/** How long a program may take to exit once it has been asked to, and its pipes to close once it has exited. */
export const EXIT_MILLISECONDS = 500;

/**
 * The watchdog is a shell that waits on a pipe from this process. A line dismisses it. If the pipe closes
 * instead, which it does however this process dies, the watchdog ends the program and all its descendants.
 *
 * A process group cannot serve for this: Node makes one only by detaching the program from the terminal, where
 * ssh must be able to prompt. SIGTERM lets ssh restore that terminal, and SIGCONT wakes a stopped program.
 */
const WATCHDOG_SCRIPT = `
end_tree() {
  set -- "$1" $(cat /proc/"$1"/task/*/children || pgrep -P "$1")
  kill -TERM "$1"; kill -CONT "$1"; shift
  for child do end_tree "$child"; done
}
read -r dismissed || end_tree "$1"`;

function startWatchdog(pid: number): ChildProcess {
  const watchdog = spawn('/bin/sh', ['-c', WATCHDOG_SCRIPT, 'shardmend-watchdog', String(pid)], {
    stdio: ['pipe', 'ignore', 'ignore'],
    env: { PATH: `/usr/bin:/bin:${process.env.PATH}` },
    detached: true,
  });
  watchdog.on('error', () => {}).unref();
  (watchdog.stdin as Socket | null)?.on('error', () => {}).unref();
  return watchdog;
}

/** Resolves to whether `event` settles within the time. The timer keeps the process alive meanwhile. */
export function settlesWithin(milliseconds: number, event: Promise<unknown>): Promise<boolean> {
  return new Promise((resolve) => {
    // If this process was busy meanwhile, the immediate lets it first handle the I/O that has already happened.
    const timer = setTimeout(() => setImmediate(resolve, false), milliseconds);
    const settled = (): void => {
      clearTimeout(timer);
      resolve(true);
    };
    event.then(settled, settled);
  });
}

export interface Exit {
  /** `null` if a signal ended the program, or it did not start. */
  status: number | null;
  /** Why the program did not start. */
  error?: NodeJS.ErrnoException;
}

/** A running program. It keeps this process alive only while a call of `waitFor` is pending. */
export class Subprocess {
  /** Its pipes are missing if the system has run out of file descriptors. */
  readonly child: ChildProcessWithoutNullStreams;
  /** Resolves once the program has ended and its output has been read. It never rejects. */
  readonly exited: Promise<Exit>;
  /** Windows needs none, as it ends a Node process's children along with it. */
  private readonly watchdog: ChildProcess | undefined;
  private readonly waiters = new Set<CallOptions>();
  private stopping: Promise<unknown> | undefined;

  constructor(child: ChildProcessWithoutNullStreams) {
    this.child = child;
    if (child.pid !== undefined && !WINDOWS) this.watchdog = startWatchdog(child.pid);
    // The exit status and standard error say more than a broken pipe does.
    child.stdin?.on('error', () => {});
    const closed = new Promise((resolve) => child.on('close', resolve));
    this.exited = new Promise((resolve) => {
      child.on('error', (error) => resolve({ status: null, error }));
      child.on('exit', async (status) => {
        this.dismissWatchdog();
        // A daemon that the program started, such as ssh's ControlPersist master, may never close the pipes.
        await settlesWithin(EXIT_MILLISECONDS, closed);
        resolve({ status });
      });
    });
    this.updateReferences();
  }

  /**
   * Settles as `answer` does, or rejects with the signal's reason as soon as the signal fires. Meanwhile `noteActivity`
   * calls `onActivity`.
   */
  async waitFor<T>(answer: Promise<T>, { signal, onActivity }: CallOptions = {}): Promise<T> {
    const waiter = { onActivity };
    let abort = (): void => {};
    this.waiters.add(waiter);
    this.updateReferences();
    try {
      return await new Promise<T>((resolve, reject) => {
        answer.then(resolve, reject);
        abort = () => reject(signal?.reason);
        if (signal?.aborted) abort();
        signal?.addEventListener('abort', abort);
      });
    } finally {
      signal?.removeEventListener('abort', abort);
      this.waiters.delete(waiter);
      this.updateReferences();
    }
  }

  /** Tells every pending `waitFor` that the program has given a sign of life. */
  noteActivity(): void {
    for (const { onActivity } of this.waiters) onActivity?.();
  }

  /** Ends the program and its descendants, and resolves once the program is gone. It never rejects. */
  async stop(): Promise<void> {
    this.stopping ??= this.terminate();
    await this.stopping;
  }

  /** Lets the program run on, even after this process has ended. `stop` then does nothing. */
  release(): void {
    this.stopping ??= Promise.resolve();
    this.dismissWatchdog();
    this.closePipes();
  }

  private async terminate(): Promise<void> {
    const { child, watchdog } = this;
    if (watchdog) watchdog.stdin?.end();
    else if (child.pid !== undefined && child.exitCode === null) {
      const flags = ['/pid', String(child.pid), '/t', '/f'];
      spawn('taskkill', flags, { stdio: 'ignore', windowsHide: true }).on('error', () => {});
    }
    if (!(await settlesWithin(EXIT_MILLISECONDS, this.exited))) child.kill('SIGKILL');
    this.closePipes();
    await this.waitFor(this.exited);
  }

  private dismissWatchdog(): void {
    if (this.watchdog?.stdin?.writable) this.watchdog.stdin.end('\n');
  }

  private closePipes(): void {
    for (const pipe of this.child.stdio ?? []) pipe?.destroy();
  }

  private updateReferences(): void {
    for (const handle of [this.child, ...((this.child.stdio ?? []) as unknown as Socket[])]) {
      if (this.waiters.size > 0) handle?.ref?.();
      else handle?.unref?.();
    }
  }
}
