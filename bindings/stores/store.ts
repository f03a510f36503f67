// What a store must do, and what it may. The operations over stores know nothing else of it.
import type { DisclosureOptions } from '../codec/compiled-code.js';
import type { ShardFilePlan } from '../format/plan-file.js';
import type { ByteSink, ByteStream, Sink } from '../io/types.js';
import type { Damage } from '../shards/reports.js';

/** A value, or a promise of it: a store's methods may be synchronous. */
type Eventually<T> = T | Promise<T>;

/**
 * Somewhere that holds files by name, and may fail as a whole. A name is any text without a `/`.
 *
 * A store retries what is transient by itself (see `withRetries`), as only it knows what is safe to repeat.
 * Once a call rejects, the operations turn to other stores. They also enforce the timeout, so a store need not.
 */
export interface Store {
  /** What reports and messages call the store. It must hold no credential. */
  readonly name: string;
  /** The files directly in it. If the directory or bucket itself is not there, it rejects with `NOT_FOUND`. */
  list(options?: ListOptions): Eventually<readonly StoreFile[]>;
  /**
   * A file that appears, whole, when the sink is closed, and not at all if it is aborted. Until then, a file
   * of that name stays as it is. A store without `write` and `remove` is read-only.
   */
  write?(name: string, options?: WriteOptions): Eventually<Sink | StagedSink>;
  /** Deletes a file. It is no error if there is no such file. */
  remove?(name: string, options?: CallOptions): Eventually<unknown>;

  /** Gives a file a name that is free. With it, a set that replaces another can take the same names. */
  rename?(from: string, to: string, options?: CallOptions): Eventually<unknown>;
  /**
   * Whether `rename` copies the bytes, as in S3. A set that replaces another then takes free names
   * (NAME.03-2.shard), and the old shards are not renamed.
   */
  readonly renameCopies?: boolean;
  /** What reports call one of its files. Default: the store's name, a `/` and the file's. */
  locate?(name: string): string;
  /** Whether small reads are cheap, as on a disk. Otherwise each counts as a request, and few are made. */
  readonly local?: boolean;
  /**
   * Whether its files have `assist`. If a store is not `local` and cannot assist, a repair must fetch ranges of its
   * files, so a set that is written to it gets larger pieces where that makes the repair cheaper.
   */
  readonly canAssist?: boolean;
  /** Running totals, overhead and retries included. Without them, the operations count what they pass. */
  readonly traffic?: Readonly<Traffic>;
  /** Gives up its connections. That is for whoever made the store: the operations never call it. */
  close?(): Eventually<unknown>;
}

/** A file as it was listed. It is a `ByteSource`, and should hold nothing open until it is read. */
export interface StoreFile {
  /** The file's name within its store. */
  readonly name: string;
  /** The file's length in bytes. */
  readonly size: number;
  /** Exactly `length` bytes. A failure says nothing against the file, unless its code is `UNREADABLE`. */
  read(offset: number, length: number, options?: CallOptions): Eventually<Uint8Array>;

  /** Faster: fills `targets` in order from `offset`. */
  readInto?(offset: number, targets: readonly Uint8Array[], options?: CallOptions): Eventually<void>;
  /** Where the file lives, finds the damage that `verifyShards` would report for it alone. */
  scan?(options?: CallOptions): Promise<Damage[]>;
  /** Where the file lives, runs `assistStream`. The stream is the payload, and fails as that would. */
  assist?(plan: ShardFilePlan, options?: CallOptions & DisclosureOptions): Eventually<ByteStream>;
  /**
   * Text that changes whenever the file is written, such as its ETag and time of modification. Two stores that
   * list the same files with the same stamps are taken for one store under two names.
   */
  readonly stamp?: string;
  /** Its permissions, where files have them. Shards rebuilt from it take the same. */
  readonly mode?: number;
  /** Why it cannot be read at all, as for a directory. It is listed because its name is taken. */
  readonly problem?: string;
  /** Called when the operation that listed the file has finished with it. */
  close?(): unknown;
}

/** A sink that can do all that is slow or likely to fail first, so that a set appears all at once. */
export interface StagedSink extends ByteSink {
  /** Follows the last write. The bytes are safe but out of sight: `close` shows them, `abort` drops them. */
  prepare(): unknown;
}

/** The options that every call to a store or to one of its files may receive. */
export interface CallOptions {
  /** Fires when the answer is no longer wanted. */
  signal?: AbortSignal;
  /** To be called on each sign of life during a long call. The timeout then starts afresh. */
  onActivity?: () => void;
  /**
   * For how many milliseconds a transient failure is worth retrying, as `withRetries` does. The operations
   * pass their `timeout` here once a store that is not `local` has answered a call.
   */
  retryFor?: number;
}

/** Hints, which a store may ignore. If either is given, only the files that one of them covers are wanted. */
export interface ListOptions extends CallOptions {
  /** Asks for the files whose names start with this text. */
  prefix?: string;
  /** Asks for the files with exactly these names. */
  names?: readonly string[];
}

/** The options of `write`. They apply until the sink ends, and its `abort` must tidy up even if `signal` has fired. */
export interface WriteOptions extends CallOptions {
  /** Whether the name is meant to be taken. If not, a store that can tell fails with `EXISTS`. */
  replace?: boolean;
  /** About how large the file will be, if that is known: for choosing the size of an upload's parts. */
  sizeHint?: number;
  /** The most that its permissions may allow, where files have them. */
  mode?: number;
  /** A listed file, of any store, whose permissions and owner it should take. */
  like?: StoreFile;
}

/** What has moved between this process and a store. */
export interface Traffic {
  /** The bytes received from the store. */
  bytesReceived: number;
  /** The bytes sent to the store. */
  bytesSent: number;
  /** The number of requests made. */
  requests: number;
}

/** Some files of a store, for an operation that is to read no others there. */
export interface StoreSelection {
  /** The store that holds the files. */
  store: Store;
  /** The names of the files within the store. */
  files: readonly string[];
}
