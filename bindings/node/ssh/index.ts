// A folder on another host, reached through the user's own ssh. `far-end.ts` is what runs there.
import { Filler } from '../../bytes.js';
import type { ByteSource } from '../../io/types.js';
import { withRetries } from '../../stores/retry.js';
import { prefixCovering } from '../../stores/s3/prefix.js';
import type { CallOptions, Store, StoreFile, Traffic } from '../../stores/store.js';
import { StoreError } from '../../stores/store-error.js';
import { checkFlag, checkInteger, checkKeys, expected } from '../../validate.js';
import { Connection } from './connection.js';
import type { ListedFile } from './protocol.js';
import { download, FarSink, payloadStream } from './transfers.js';
import { parseSshAddress, startSsh } from './transport.js';

export interface SshStoreOptions {
  /** In place of `ssh`: a shell command, to which the host is added. Default: `SHARDMEND_SSH`. */
  command?: string;
}

/** One ssh process at a time, started when it is needed. */
class Link {
  readonly traffic: Traffic = { bytesReceived: 0, bytesSent: 0, requests: 0 };
  readonly name: string;
  current: Connection | undefined;
  private readonly start: () => Connection;

  constructor(url: string, command: string | undefined) {
    const address = parseSshAddress(url);
    this.name = url.replace(/(ssh:\/\/[^/]*\/.*?)\/*$/is, '$1');
    this.start = () => new Connection(this.name, startSsh(address, command), address.path, this.traffic);
  }

  /** Connects again, and repeats `work`, if the connection breaks. */
  use<T>(options: CallOptions, work: (connection: Connection) => T | Promise<T>): Promise<T> {
    return withRetries(async () => {
      if (!this.current || this.current.failure) this.current = this.start();
      const connection = this.current;
      await connection.wait(connection.ready, options);
      return work(connection);
    }, options);
  }

  misheard(what: string): StoreError {
    return new StoreError('FAILED', this.name, `the host sent a wrong ${what}`);
  }
}

function isEntry(entry: ListedFile): boolean {
  return typeof entry?.name === 'string' && !entry.name.includes('/') && Number.isSafeInteger(entry.size);
}

function farFile(link: Link, { name, stamp, size, mode, problem }: ListedFile): StoreFile & ByteSource {
  let used = false;
  const use: Link['use'] = (options, work) => {
    used = true;
    return link.use(options, work);
  };
  const file = { name, stamp };

  async function readInto(
    offset: number,
    targets: readonly Uint8Array[],
    options: CallOptions = {},
  ): Promise<void> {
    const filler = new Filler(targets);
    checkInteger('offset', offset, 0, size - filler.room);
    const whole = await use(options, (connection) => download(connection, file, offset, filler, options));
    if (!whole) throw link.misheard('number of bytes');
  }

  return {
    name,
    size,
    mode,
    problem,
    remote: true,
    readInto,
    async read(offset, length, options) {
      const bytes = new Uint8Array(checkInteger('length', length, 0, size));
      await readInto(offset, [bytes], options);
      return bytes;
    },
    async scan(options = {}) {
      const { result } = await use(options, (connection) => connection.call('scan', file, options));
      if (!Array.isArray(result)) throw link.misheard('list of damage');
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
      if (used) link.current?.send('release', file);
      used = false;
    },
  };
}

/**
 * `ssh://[USER@]HOST[:PORT]/PATH`, where `/~/` starts from the home folder. The host must have `shardmend`.
 * It connects at its first use, and an idle connection does not keep the process alive.
 */
export function sshStore(url: string, options: SshStoreOptions = {}): Store {
  checkKeys('options', options, ['command']);
  const { command = process.env.SHARDMEND_SSH ?? '' } = options;
  if (typeof url !== 'string') throw new TypeError(expected('url', 'a string', url));
  if (typeof command !== 'string') throw new TypeError(expected('command', 'a string', command));
  const link = new Link(url, command.trim());
  return {
    name: link.name,
    traffic: link.traffic,
    async list(call = {}) {
      const { result } = await link.use(call, (connection) =>
        connection.call('list', { prefix: prefixCovering(call) }, call),
      );
      if (!Array.isArray(result) || !result.every(isEntry)) throw link.misheard('listing');
      return result.map((entry) => farFile(link, entry));
    },
    write(name, call = {}) {
      const { replace, sizeHint, mode } = call;
      return link.use(call, (connection) =>
        FarSink.create(connection, { name, replace, sizeHint, mode }, call),
      );
    },
    async remove(name, call = {}) {
      await link.use(call, (connection) => connection.call('remove', { name }, call));
    },
    async rename(from, to, call = {}) {
      // Only connecting may be repeated.
      const connection = await link.use(call, (connected) => connected);
      await connection.call('rename', { from, to }, call);
    },
    close: () => link.current?.close(),
  };
}
