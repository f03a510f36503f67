// An ssh:// address, the user's ssh started for it, and what its ending means.
import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process';
import { StoreError } from '../../stores/store-error.js';

export interface SshAddress {
  /** `[USER@]HOST`, as ssh takes it. */
  destination: string;
  port: string | undefined;
  /** On the host: absolute, or from `~`. */
  path: string;
}

/** The host's shell reads this, so it holds nothing of the user's. The path follows in the protocol. */
const FAR_COMMAND = 'shardmend serve';
const ADDRESS = /^ssh:\/\/(?:([^/]*)@)?(?:\[([^/\]]*)\]|([^/:]*))(?::([^/]*))?(\/.*)?$/is;
/** ssh would take a leading `-` for an option, and passes both to a shell if there is a `ProxyCommand`. */
const HOST = /^(?!-)[\p{L}\p{N}_.:%+-]+$/u;
const USER = /^(?!-)[\p{L}\p{N}_.@+\\-]+$/u;
const SSH_FAILED = 255;
/** The statuses by which sh and cmd.exe say so. */
const NO_SUCH_COMMAND = [127, 9009];

export function parseSshAddress(url: string): SshAddress {
  const [matched, user, bracketed, host = bracketed, port, path] = ADDRESS.exec(url) ?? [];
  const refuse = (problem: string): never => {
    throw new RangeError(`an ssh address must be ssh://[USER@]HOST[:PORT]/PATH, but ${problem}`);
  };
  if (!matched) refuse('this is not of that form');
  if (user?.includes(':')) refuse('this has a password; use a key or an agent');
  if (host.startsWith('-') || user?.startsWith('-')) refuse('its host or user begins with "-"');
  if (!HOST.test(host)) refuse(`${JSON.stringify(host)} is no host's name`);
  if (user !== undefined && !USER.test(user)) refuse(`${JSON.stringify(user)} is no user's name`);
  if (port !== undefined && !(/^[1-9]\d*$/.test(port) && Number(port) <= 65535)) {
    refuse('its port is no number from 1 to 65535');
  }
  if (!path || path.includes('\0')) refuse('this has no path; /~ is the home folder');
  return { destination: user ? `${user}@${host}` : host, port, path: path.replace(/^\/(?=~(\/|$))/, '') };
}

/** `command` is read by the shell, as `GIT_SSH_COMMAND` is. The arguments are not. */
export function startSsh(
  { destination, port }: SshAddress,
  command?: string,
): ChildProcessWithoutNullStreams {
  const args = [...(port ? ['-p', port] : []), destination, FAR_COMMAND];
  if (!command) return spawn('ssh', args);
  if (process.platform !== 'win32') return spawn('/bin/sh', ['-c', `${command} "$@"`, 'ssh', ...args]);
  // cmd.exe takes no list. None of the arguments can hold a quote.
  return spawn(`${command} ${args.map((arg) => `"${arg}"`).join(' ')}`, { shell: true });
}

/** `said` is the end of ssh's standard error. `served`: whether the far end had answered. */
export function endingError(store: string, status: number | null, said: string, served: boolean): StoreError {
  const lines = said.split(/[\r\n]+/).filter((line) => line.trim() !== '');
  // When Node fails, its last lines are the least telling.
  const words =
    lines.find((line) => /^(\w*Error\b|shardmend: )/.test(line)) ||
    lines.slice(-2).join('; ') ||
    (status === null ? 'ssh was killed' : `ssh ended with status ${status}`);
  if (served)
    return new StoreError('UNREACHABLE', store, `the connection was lost: ${words}`, { transient: true });
  if (status !== null && status !== SSH_FAILED) {
    const hint = NO_SUCH_COMMAND.includes(status) ? '; it must be on the PATH of commands run by ssh' : '';
    return new StoreError('FAILED', store, `"${FAR_COMMAND}" did not start on the host: ${words}${hint}`);
  }
  if (/Permission denied|Host key verification failed|Too many authentication/.test(said)) {
    return new StoreError('DENIED', store, words);
  }
  // sshd drops some of the connections that come at once. A wrong name or a long wait would only recur.
  return new StoreError('UNREACHABLE', store, words, {
    transient: !/not known|timed out|Bad config/.test(said),
  });
}
