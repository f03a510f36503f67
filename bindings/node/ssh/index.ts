// The ssh store: a directory on another host, reached through the user's own ssh. `server.ts` runs on the host.
import type { ByteSource } from '../../io/types.js';
import { NO_TRAFFIC } from '../../stores/client.js';
import { prefixCovering } from '../../stores/names.js';
import { withRetries } from '../../stores/retry.js';
import type { CallOptions, Store, StoreFile, Traffic } from '../../stores/store.js';
import { StoreError } from '../../stores/store-error.js';
import { checkFlag, checkKeys, expected } from '../../validate.js';
import { readMethods } from '../read-methods.js';
import { Subprocess } from '../subprocess.js';
import { Connection } from './connection.js';
import type { ListedFile } from './protocol.js';
import { download, payloadStream, RemoteSink } from './transfers.js';
import { parseSshAddress, startSsh } from './transport.js';

/** Options of {@link sshStore}. */
export interface SshStoreOptions {
  /**
   * A shell command to run in place of `ssh`. It is given `-p PORT` if the address has a port, then
   * `[USER@]HOST` and the remote command. Default: the environment's `SHARDMEND_SSH`, or else `ssh`.
   */
  command?: string;
}

/** Owns a store's connection: starts ssh at the first call, and again after the connection has failed. */
class SshClient {
  readonly traffic: Traffic = { ...NO_TRAFFIC };
  readonly name: string;
  current: Connection | undefined;
  private readonly start: () => Connection;

  constructor(url: string, command: string) {
    const address = parseSshAddress(url);
    this.name = url.replace(/(ssh:\/\/[^/]*\/.*?)\/*$/is, '$1');
    this.start = () =>
      new Connection(this.name, new Subprocess(startSsh(address, command)), address.path, this.traffic);
  }

  /** Runs `work` on a ready connection. If the connection breaks, `work` is repeated on a new one. */
  use<T>(options: CallOptions, work: (connection: Connection) => T | Promise<T>): Promise<T> {
    return withRetries(async () => {
      if (!this.current || this.current.failure) this.current = this.start();
      const connection = this.current;
      await connection.wait(connection.ready, options);
      return work(connection);
    }, options);
  }

  invalidAnswer(what: string): StoreError {
    return new StoreError('FAILED', this.name, `the host sent a wrong ${what}`);
  }
}

function isListedFile(entry: ListedFile): boolean {
  return typeof entry?.name === 'string' && !entry.name.includes('/') && Number.isSafeInteger(entry.size);
}

function remoteFile(
  client: SshClient,
  { name, stamp, size, mode, problem }: ListedFile,
): StoreFile & ByteSource {
  let used = false;
  const use: SshClient['use'] = (options, work) => {
    used = true;
    return client.use(options, work);
  };
  const file = { name, stamp };

  return {
    name,
    size,
    stamp,
    mode,
    problem,
    remote: true,
    ...readMethods(size, async (offset, filler, options) => {
      const whole = await use(options, (connection) => download(connection, file, offset, filler, options));
      if (!whole) throw client.invalidAnswer('number of bytes');
    }),
    async scan(options = {}) {
      const { result } = await use(options, (connection) => connection.call('scan', file, options));
      if (!Array.isArray(result)) throw client.invalidAnswer('list of damage');
      return result;
    },
    async assist(plan, options = {}) {
      const request = {
        ...file,
        plan,
        allowDisclosure: checkFlag('allowDisclosure', options.allowDisclosure),
      };
      return use(options, (connection) => payloadStream(connection, request, options));
    },
    close() {
      if (used) client.current?.send('release', file);
      used = false;
    },
  };
}

/**
 * A directory on another host as a store. It runs `shardmend serve` there through your own `ssh`, so scans and
 * the helpers' part of a repair run where the shards are. For a host without `shardmend`, see `rcloneStore`.
 *
 * Nothing is contacted or checked until the first call, which fails with a `StoreError` if the host cannot be
 * used. Call `close()` when you have finished. An idle connection does not keep the process alive.
 *
 * @param url `ssh://[USER@]HOST[:PORT]/PATH`. The path is not percent-decoded, and `/~/` starts it from the
 *   home directory. The directory is made when a file is written.
 * @throws {RangeError} If `url` is not of that form, or holds a password.
 * @throws {TypeError} If an argument has the wrong type, or an option is unknown.
 */
export function sshStore(url: string, options: SshStoreOptions = {}): Store {
  checkKeys('options', options, ['command']);
  const { command = process.env.SHARDMEND_SSH ?? '' } = options;
  if (typeof url !== 'string') throw new TypeError(expected('url', 'a string', url));
  if (typeof command !== 'string') throw new TypeError(expected('command', 'a string', command));
  const client = new SshClient(url, command.trim());
  return {
    name: client.name,
    traffic: client.traffic,
    canAssist: true,
    async list(call = {}) {
      const { result } = await client.use(call, (connection) =>
        connection.call('list', { prefix: prefixCovering(call) }, call),
      );
      if (!Array.isArray(result) || !result.every(isListedFile)) throw client.invalidAnswer('listing');
      return result.map((entry) => remoteFile(client, entry));
    },
    write(name, call = {}) {
      const { replace, sizeHint, mode } = call;
      return client.use(call, (connection) =>
        RemoteSink.create(connection, { name, replace, sizeHint, mode }, call),
      );
    },
    async remove(name, call = {}) {
      await client.use(call, (connection) => connection.call('remove', { name }, call));
    },
    async rename(from, to, call = {}) {
      // A rename whose answer was lost may have taken effect, so only the connecting is retried.
      const connection = await client.use(call, (connected) => connected);
      await connection.call('rename', { from, to }, call);
    },
    close: () => client.current?.close(),
  };
}
