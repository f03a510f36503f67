// The rclone store: a directory on any remote that the user's own rclone is configured for.
import type { ByteSource } from '../../io/types.js';
import { withRetries } from '../../stores/retry.js';
import type { Store, StoreFile } from '../../stores/store.js';
import { StoreError } from '../../stores/store-error.js';
import { checkKeys, expected } from '../../validate.js';
import { isAbandoned, isTemporary } from '../files/temporary.js';
import { readMethods } from '../read-methods.js';
import { checkFileName, checkNewFileName, parseRcloneAddress } from './address.js';
import { type FileVersion, type ListedEntry, Remote } from './remote.js';
import { RcloneUpload } from './upload.js';

/** Options of {@link rcloneStore}. */
export interface RcloneStoreOptions {
  /** rclone's environment, including the `PATH` that finds it and any `RCLONE_CONFIG`. Default: `process.env`. */
  env?: Record<string, string | undefined>;
}

function problemOf({ IsDir, Size }: ListedEntry): string | undefined {
  if (IsDir) return 'it is a directory';
  return Size < 0 ? 'rclone does not know its size' : undefined;
}

function remoteFile(remote: Remote, entry: ListedEntry): StoreFile & ByteSource {
  const { Name: name } = entry;
  const problem = problemOf(entry);
  const size = problem ? 0 : entry.Size;
  let firstRead: FileVersion | undefined;

  function checkUnchanged(version: FileVersion): void {
    firstRead ??= version;
    if (version.size === size && version.modified === firstRead.modified) return;
    throw new StoreError('FAILED', remote.name, `cannot read ${name}: it was replaced while it was read`);
  }

  return {
    name,
    size,
    problem,
    stamp: `${size} ${entry.ModTime}`,
    remote: true,
    ...readMethods(size, (offset, filler, options) =>
      withRetries(() => remote.read(name, offset, filler, checkUnchanged, options), options),
    ),
  };
}

/**
 * A directory on a remote of your own `rclone` as a store: Google Drive, OneDrive, a host that allows only SFTP,
 * and whatever else rclone supports. It needs rclone 1.60 or later on the `PATH`, and opens no port.
 *
 * Nothing is started or checked until the first call, which fails with a `StoreError` if rclone is missing or
 * does not know the remote. Call `close()` when you have finished. An idle rclone does not keep the process
 * alive, and ends with it. Files get the remote's default permissions, whatever `mode` is asked for.
 *
 * @param url `rclone://REMOTE/PATH`, which stands for rclone's `REMOTE:PATH`. An absolute path therefore follows
 *   a second slash. The path is not percent-decoded. The directory is made when a file is written.
 * @throws {RangeError} If `url` is not of that form. A connection string is refused as `REMOTE`.
 * @throws {TypeError} If an argument has the wrong type, or an option is unknown.
 */
export function rcloneStore(url: string, options: RcloneStoreOptions = {}): Store {
  checkKeys('options', options, ['env']);
  const { env = process.env } = options;
  if (typeof url !== 'string') throw new TypeError(expected('url', 'a string', url));
  if (typeof env !== 'object' || env === null) throw new TypeError(expected('env', 'an object', env));
  const remote = new Remote(parseRcloneAddress(url), env);
  /** The temporary files of killed runs, as last listed. The next write removes them. */
  let abandoned: string[] = [];
  return {
    name: remote.name,
    async list(call = {}) {
      const entries = await remote.list(call);
      abandoned = entries.map(({ Name }) => Name).filter(isAbandoned);
      return entries.filter(({ Name }) => !isTemporary(Name)).map((entry) => remoteFile(remote, entry));
    },
    async write(name, call = {}) {
      checkNewFileName(name);
      await Promise.allSettled(abandoned.splice(0).map((file) => remote.remove(file, call)));
      return new RcloneUpload(remote, name, call);
    },
    remove: (name, call = {}) => withRetries(() => remote.remove(checkFileName(name), call), call),
    rename: async (from, to, call = {}) =>
      remote.move(checkFileName(from), checkNewFileName(to), false, call),
    close: () => remote.close(),
  };
}
