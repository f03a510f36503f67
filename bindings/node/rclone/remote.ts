// The files in one directory of an rclone remote. Their bytes go through a long-lived `RestServer`. That server
// cannot rename, lists only recursively and does not say why a request failed, so those jobs take an rclone each.
import type { Filler } from '../../bytes.js';
import { withHeartbeat } from '../../stores/heartbeat.js';
import type { CallOptions } from '../../stores/store.js';
import { StoreError } from '../../stores/store-error.js';
import type { Environment } from '../network.js';
import type { RcloneAddress } from './address.js';
import { RcloneProcess } from './process.js';
import { RestServer } from './rest-server.js';

/** An entry of `rclone lsjson`. `Size` is -1 where the remote does not know it. */
export interface ListedEntry {
  Name: string;
  Size: number;
  ModTime: string;
  IsDir: boolean;
}

/** What the server says of the file that it reads. rclone 1.60 gives no time of modification. */
export interface FileVersion {
  size: number;
  modified: string | undefined;
}

/** Each read in flight may take a connection of its own, and sshd drops some when ten log in at once. */
const MAX_CALLS_IN_FLIGHT = 8;
/** rclone shows no progress while it sends a chunk that it has buffered, or a provider copies a file for it. */
const SLOW_BYTES_PER_SECOND = 1_000_000;

/** Reports activity until `work` settles, but no longer than a slow link would take to carry `bytes`. */
export function allowingFor<T>(bytes: number, { onActivity }: CallOptions, work: Promise<T>): Promise<T> {
  return withHeartbeat((1000 * bytes) / SLOW_BYTES_PER_SECOND, onActivity, work);
}

export class Remote {
  readonly name: string;
  private readonly root: string;
  private readonly environment: Environment;
  private readonly commands = new Set<RcloneProcess>();
  private readonly queued: (() => void)[] = [];
  private inFlight = 0;
  private servers: RestServer[] = [];

  constructor({ name, root }: RcloneAddress, environment: Environment) {
    this.name = name;
    this.root = root;
    this.environment = environment;
  }

  /** A server that can take a request. One is started at the first use, or if the others have ended or are full. */
  get server(): RestServer {
    this.servers = this.servers.filter(({ usable }) => usable);
    const found = this.servers.find(({ hasRoom }) => hasRoom);
    if (found) return found;
    this.servers.unshift(new RestServer(this.name, this.environment, this.root));
    return this.servers[0];
  }

  async list(options: CallOptions): Promise<ListedEntry[]> {
    // Without the second flag, the time of each object in a bucket would cost a request.
    const output = await this.run(['lsjson', '--no-mimetype', '--use-server-modtime'], [''], options);
    try {
      const entries = JSON.parse(output.toString());
      if (entries.every(({ Name, Size }: ListedEntry) => Name.length > 0 && Number.isSafeInteger(Size))) {
        return entries;
      }
    } catch {}
    throw new StoreError('FAILED', this.name, 'the output of "rclone lsjson" is not a listing');
  }

  /**
   * One attempt to read into the rest of `filler`, whose first byte is at `offset` in the file. `check` is called
   * before any byte is taken, and throws if the file is no longer the expected one.
   */
  async read(
    name: string,
    offset: number,
    filler: Filler,
    check: (version: FileVersion) => void,
    options: CallOptions,
  ): Promise<void> {
    const status = await this.inTurn(options, async () => {
      const { server } = this;
      const start = offset + filler.filled;
      const { stream, response, closed } = server.request('GET', name, {
        range: `bytes=${start}-${start + filler.room - 1}`,
      });
      try {
        const headers = await server.rclone.waitFor(response, options);
        if (headers[':status'] !== 206) return headers[':status'];
        check({ size: Number(headers['content-range']?.split('/')[1]), modified: headers['last-modified'] });
        stream.on('data', (chunk: Uint8Array) => {
          // After an abort the caller may be using the targets for something else.
          if (options.signal?.aborted) return;
          filler.take(chunk);
          options.onActivity?.();
        });
        await server.rclone.waitFor(closed, options);
        if (filler.room > 0) throw await server.interruption(name);
      } finally {
        stream.destroy();
      }
    });
    if (filler.room > 0) throw await this.whyUnreadable(name, `rclone answered HTTP ${status}`, options);
  }

  async remove(name: string, options: CallOptions): Promise<void> {
    if ((await this.ask('DELETE', name, options))[':status'] === 200) return;
    // The server answers 404 for a missing file, but also for a host that it cannot reach.
    await this.run(['deletefile', '--retries=1'], [name], options).catch((error) => {
      if (error?.code !== 'NOT_FOUND') throw error;
    });
  }

  /** The size of a file, or `undefined` if there is no such file or rclone cannot find out. */
  async sizeOf(name: string, options: CallOptions): Promise<number | undefined> {
    const headers = await this.ask('HEAD', name, options);
    return headers[':status'] === 200 ? Number(headers['content-length']) : undefined;
  }

  /** Renames a file. Unless `replace` is set, a file called `to` stays as it is, and the result is `EXISTS`. */
  async move(from: string, to: string, replace: boolean, options: CallOptions): Promise<void> {
    const sizes = () => Promise.all([this.sizeOf(from, options), this.sizeOf(to, options)]);
    const [size, occupied] = await sizes();
    if (size === undefined) throw await this.whyUnreadable(from, 'rclone does not find it', options);
    if (occupied !== undefined && !replace) throw this.existsError(to);
    // With neither flag, rclone would delete `from` and keep a `to` that has the same size and time.
    const command = ['moveto', replace ? '--ignore-times' : '--ignore-existing'];
    await allowingFor(size, options, this.run(command, [from, to], options));
    // rclone also exits with 0 when it has moved nothing.
    const [left, arrived] = await sizes();
    if (left === undefined && arrived === size) return;
    if (left !== undefined && arrived !== undefined && !replace) throw this.existsError(to);
    throw new StoreError('FAILED', this.name, `cannot write ${to}: it is not there after "rclone moveto"`);
  }

  existsError(name: string): StoreError {
    return new StoreError('EXISTS', this.name, `cannot write ${name}: it exists`);
  }

  /** Ends every rclone of this store. A later call starts another. */
  async close(): Promise<void> {
    await Promise.all([
      ...this.servers.map((server) => server.close()),
      ...Array.from(this.commands, (command) => command.stop()),
    ]);
  }

  /** Reads one byte with `rclone cat`, for its error message. If that works, the failure was transient. */
  private async whyUnreadable(name: string, symptom: string, options: CallOptions): Promise<StoreError> {
    const byte = await this.run(['cat', '--count=1', '--max-depth=1', '--retries=1'], [name], options).catch(
      (error) => {
        if (error?.code !== 'NOT_FOUND') throw error;
      },
    );
    // In a bucket, a missing file passes for an empty directory.
    if (!byte?.length) return new StoreError('NOT_FOUND', this.name, `cannot read ${name}: it is gone`);
    return new StoreError('FAILED', this.name, `cannot read ${name}: ${symptom}`, { transient: true });
  }

  /** The headers of the response to a request without a body. */
  private ask(method: string, name: string, options: CallOptions) {
    return this.inTurn(options, () => {
      const { server } = this;
      const { stream, response } = server.request(method, name);
      return server.rclone.waitFor(response, options).finally(() => stream.destroy());
    });
  }

  /** Runs an rclone command on these files to its end, and gives its standard output. */
  private run(command: string[], names: string[], options: CallOptions): Promise<Buffer> {
    return this.inTurn(options, async () => {
      const paths = names.map((name) => this.root + name);
      const rclone = new RcloneProcess(this.name, this.environment, command, paths);
      const output: Buffer[] = [];
      this.commands.add(rclone);
      rclone.child.stdin?.end();
      rclone.child.stdout?.on('data', (chunk) => {
        output.push(chunk);
        options.onActivity?.();
      });
      try {
        const exit = await rclone.waitFor(rclone.exited, options);
        if (exit.status !== 0) throw rclone.exitError(exit);
        return Buffer.concat(output);
      } finally {
        rclone.stop().then(() => this.commands.delete(rclone));
      }
    });
  }

  /** Runs `work` once fewer than `MAX_CALLS_IN_FLIGHT` others are running. */
  private async inTurn<T>({ signal, onActivity }: CallOptions, work: () => Promise<T>): Promise<T> {
    if (this.inFlight < MAX_CALLS_IN_FLIGHT) this.inFlight++;
    else await new Promise<void>((resolve) => this.queued.push(resolve));
    try {
      signal?.throwIfAborted();
      const result = await work();
      onActivity?.();
      return result;
    } finally {
      const next = this.queued.shift();
      if (next) next();
      else this.inFlight--;
    }
  }
}
