// The long-lived rclone of a store: `rclone serve restic --stdio`, which speaks HTTP/2 on its standard input and
// output. It listens on no port, takes many requests at once, and exits when its input ends.
import type { ChildProcessWithoutNullStreams } from 'node:child_process';
import type { ClientHttp2Session, ClientHttp2Stream, IncomingHttpHeaders } from 'node:http2';
import { createRequire } from 'node:module';
import { Duplex } from 'node:stream';
import { StoreError } from '../../stores/store-error.js';
import type { Environment } from '../network.js';
import { RcloneProcess } from './process.js';

/** With its cache, rclone would not see what other processes change, our own `rclone moveto` among them. */
const COMMAND = ['serve', 'restic', '--stdio', '--cache-objects=false'];
/** HTTP/2's default window of 64 KiB would have rclone wait for this process many times in every read. */
const WINDOW_BYTES = 4 * 1024 * 1024;
/** Node refuses streams above this much queued data. Callers bound that already, by waiting for each write. */
const MAX_SESSION_MEGABYTES = 4096;
/** rclone serves 250 requests at once. Further ones would wait, and the uploads of one set wait for each other. */
const MAX_STREAMS = 200;

export interface Exchange {
  stream: ClientHttp2Stream;
  /** The headers of the response. It rejects with a `StoreError` if the stream closes without any. */
  response: Promise<IncomingHttpHeaders & { ':status'?: number }>;
  /** Resolves when the stream has closed, whether or not it was complete. */
  closed: Promise<unknown>;
}

/**
 * A program's standard input and output as one stream. The stream neither ends nor fails when the program dies,
 * because Node's HTTP/2 client throws an uncatchable assertion if it writes to a stream that is shutting down.
 * The session is destroyed when the program exits instead.
 */
function connectionTo({ stdin, stdout }: ChildProcessWithoutNullStreams): Duplex {
  const connection = new Duplex({
    read: () => void stdout?.resume(),
    write: (chunk, _, done) => (stdin?.writable ? stdin.write(chunk, () => done()) : done()),
  });
  stdout?.on('error', () => {}).on('data', (chunk) => connection.push(chunk) || stdout.pause());
  return connection;
}

export class RestServer {
  readonly rclone: RcloneProcess;
  private readonly store: string;
  private readonly session: ClientHttp2Session;
  private streams = 0;
  private started = false;
  private closed = false;

  constructor(store: string, environment: Environment, root: string) {
    this.store = store;
    this.rclone = new RcloneProcess(store, environment, COMMAND, [root]);
    // Loading HTTP/2 takes several milliseconds, which a command that uses no rclone store should not pay.
    const http2: typeof import('node:http2') = createRequire(process.execPath)('node:http2');
    this.session = http2.connect('http://rclone', {
      createConnection: () => connectionTo(this.rclone.child),
      settings: { initialWindowSize: WINDOW_BYTES, maxFrameSize: WINDOW_BYTES },
      maxSessionMemory: MAX_SESSION_MEGABYTES,
    });
    this.session.once('remoteSettings', () => {
      this.started = true;
      if (this.usable) this.session.setLocalWindowSize(WINDOW_BYTES);
    });
    this.session.on('error', () => {}).on('close', () => this.rclone.stop());
    this.rclone.exited.then(() => this.session.destroy());
  }

  get usable(): boolean {
    return !this.session.closed && !this.session.destroyed;
  }

  get hasRoom(): boolean {
    return this.streams < MAX_STREAMS;
  }

  /** Starts a request about one file. The server must be `usable`. */
  request(method: string, name: string, headers: Record<string, string> = {}): Exchange {
    const stream = this.session.request({
      ...headers,
      ':method': method,
      ':path': `/${encodeURIComponent(name)}`,
    });
    this.streams++;
    const closed = new Promise((resolve) => stream.on('close', resolve)).then(() => this.streams--);
    const response = new Promise<IncomingHttpHeaders>((resolve, reject) => {
      const interrupted = async (): Promise<void> => reject(await this.interruption(name));
      stream.on('error', () => {}).on('close', interrupted);
      stream.on('response', (received) => {
        stream.off('close', interrupted);
        resolve(received);
      });
    });
    response.catch(() => {});
    return { stream, response, closed };
  }

  /** The error for a request that broke off. It is transient unless rclone never started, or was closed. */
  async interruption(name: string): Promise<StoreError> {
    if (this.closed) return new StoreError('FAILED', this.store, 'the store was closed');
    const options = { transient: true };
    if (this.usable)
      return new StoreError('FAILED', this.store, `rclone broke off the transfer of ${name}`, options);
    const failure = this.rclone.exitError(await this.rclone.exited);
    return this.started ? new StoreError('UNREACHABLE', this.store, failure.reason, options) : failure;
  }

  close(): Promise<void> {
    this.closed = true;
    this.session.destroy();
    return this.rclone.stop();
  }
}
