// One run of rclone: its environment, its log, and the error that its exit amounts to.
import { spawn } from 'node:child_process';
import { createInterface } from 'node:readline';
import { StoreError, type StoreErrorCode } from '../../stores/store-error.js';
import type { Environment } from '../network.js';
import { type Exit, Subprocess } from '../subprocess.js';

/** Standard input is not a terminal, so rclone must not prompt. The statistics show whether it makes progress. */
const COMMON_FLAGS = ['--ask-password=false', '--use-json-log', '--stats=500ms', '--stats-log-level=NOTICE'];

/** rclone takes any flag from a variable called RCLONE_FLAG. Variables for these flags are not passed on. */
const WITHHELD_FLAGS = [
  // They would hide files, or change the listing.
  '(METADATA_)?(INCLUDE|EXCLUDE|FILTER).*|HASH_FILTER|FILES_.*|DIRS_ONLY|(MIN|MAX)_(AGE|SIZE|DEPTH)|RECURSIVE|STAT',
  // They would skip or redirect a change.
  'DRY_RUN|INTERACTIVE|IGNORE_EXISTING|UPDATE|NO_CHECK_DEST|(COMPARE|COPY)_DEST|BACKUP_DIR|SUFFIX|NAME_TRANSFORM',
  'ERROR_ON_NO_TRANSFER',
  // They would write to standard output, or take the log away.
  'PROGRESS.*|QUIET|VERBOSE|LOG_.*|SYSLOG.*|STATS.*',
  // They would open a port, or are meant for the user's own servers.
  'RC|RC_.*|METRICS_.*|USER|PASS|HTPASSWD|BASEURL|PRIVATE_REPOS',
];
const WITHHELD_VARIABLE = new RegExp(`^RCLONE_(${WITHHELD_FLAGS.join('|')})$`, 'i');

/** rclone's exit statuses for a directory and for a file that is not there. */
const NOT_FOUND_STATUSES = [3, 4];
/** rclone has no codes for other failures, so they are told by its message. The first match counts. */
const CODE_BY_MESSAGE: [RegExp, StoreErrorCode][] = [
  [/ is a directory or doesn't exist(: object not found)?$/, 'NOT_FOUND'],
  [/no space left|not enough space|disk quota|storage.?quota|insufficient.?(space|storage)/i, 'FULL'],
  [
    /permission denied|access.?denied|unable to authenticate|unauthorized|forbidden|read.only file/i,
    'DENIED',
  ],
  [/dial tcp|connection (refused|reset|lost)|i\/o timeout|couldn't connect/i, 'UNREACHABLE'],
];
const MAX_MESSAGE_LENGTH = 500;

/** A line of rclone's log. `object` is the file that it is about. */
interface LogEntry {
  msg: string;
  level?: string;
  object?: string;
  stats?: { bytes?: number };
}

/** rclone 1.60 prints its fatal errors as plain text, after the time, even in a JSON log. */
function parseLogLine(line: string): LogEntry {
  try {
    const entry = JSON.parse(line);
    if (typeof entry.msg === 'string') return entry;
  } catch {}
  return { msg: line.replace(/^[\d/]+ [\d:.]+ /, '') };
}

/** An error that gives rclone's own message. */
export function rcloneError(store: string, message: string, code?: StoreErrorCode): StoreError {
  const guessed = CODE_BY_MESSAGE.find(([pattern]) => pattern.test(message))?.[1] ?? 'FAILED';
  const shown = message.replace(/\p{Cc}+/gu, ' ').slice(0, MAX_MESSAGE_LENGTH);
  return new StoreError(code ?? guessed, store, `rclone: ${shown}`);
}

export class RcloneProcess extends Subprocess {
  private readonly store: string;
  private readonly errorListeners = new Map<string | undefined, (message: string) => void>();
  private lastMessage = '';
  private bytesMoved = 0;

  /** `command` is the subcommand with its flags. `paths` follow a `--`, so they are never taken for flags. */
  constructor(store: string, environment: Environment, command: readonly string[], paths: readonly string[]) {
    const env = Object.fromEntries(
      Object.entries(environment).filter(([key]) => !WITHHELD_VARIABLE.test(key)),
    );
    super(spawn('rclone', [...command, ...COMMON_FLAGS, '--', ...paths], { env, windowsHide: true }));
    this.store = store;
    if (this.child.stderr)
      createInterface(this.child.stderr).on('line', (line) => this.log(parseLogLine(line)));
  }

  /** The next error that rclone logs about `file`. Call `ignoreErrorsAbout` once none is expected. */
  nextErrorAbout(file: string): Promise<string> {
    return new Promise((resolve) => this.errorListeners.set(file, resolve));
  }

  ignoreErrorsAbout(file: string): void {
    this.errorListeners.delete(file);
  }

  exitError({ status, error }: Exit): StoreError {
    if (error) {
      const why =
        error.code === 'ENOENT' ? 'it is not on the PATH; install it from rclone.org' : error.message;
      return new StoreError('FAILED', this.store, `cannot run rclone: ${why}`);
    }
    if (status === null) return new StoreError('FAILED', this.store, 'rclone was killed');
    const code = NOT_FOUND_STATUSES.includes(status) ? 'NOT_FOUND' : undefined;
    return rcloneError(this.store, this.lastMessage || `it ended with status ${status}`, code);
  }

  private log({ msg, level, object, stats }: LogEntry): void {
    if (!stats) this.lastMessage = msg.trim() || this.lastMessage;
    if (level === 'error') this.errorListeners.get(object)?.(msg);
    if (stats?.bytes === undefined || stats.bytes === this.bytesMoved) return;
    this.bytesMoved = stats.bytes;
    this.noteActivity();
  }
}
