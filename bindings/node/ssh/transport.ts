// Parses an ssh:// address, starts the user's ssh for it, and explains why that ssh ended.
import { type ChildProcessWithoutNullStreams, spawn, spawnSync } from 'node:child_process';
import { StoreError } from '../../stores/store-error.js';
import { WINDOWS } from '../files/paths.js';

export interface SshAddress {
  /** `[USER@]HOST`, as ssh takes it. */
  destination: string;
  port: string | undefined;
  /** The directory on the host: absolute, or starting with `~`. */
  path: string;
}

/** The host's shell reads this command, so it holds no text of the user's. The path travels in the protocol. */
const REMOTE_COMMAND = 'shardmend serve';
const ADDRESS = /^ssh:\/\/(?:([^/]*)@)?(?:\[([^/\]]*)\]|([^/:]*))(?::([^/]*))?(\/.*)?$/is;
/** ssh takes a leading `-` for an option, and a `ProxyCommand` passes the host and the user to a shell. */
const HOST = /^(?!-)[\p{L}\p{N}_.:%+-]+$/u;
const USER = /^(?!-)[\p{L}\p{N}_.@+\\-]+$/u;
/** ssh exits with this status for its own failures. Any other status is the remote command's. */
const SSH_FAILED = 255;
/** The statuses with which sh and cmd.exe report an unknown command. */
const NO_SUCH_COMMAND = [127, 9009];

/**
 * Settings in ssh_config that suit a login but not a transfer, and what overrides them. Each group has the
 * version of OpenSSH that introduced it, as major × 100 + minor, because an unknown option is an error.
 */
const OVERRIDES: [version: number, options: string[]][] = [
  // A master carries the user's other sessions, which would end with ours. An existing master is still used.
  [
    509,
    [
      'ControlMaster=no',
      'RequestTTY=no',
      'ClearAllForwardings=yes',
      'ForwardX11=no',
      'PermitLocalCommand=no',
    ],
  ],
  [706, ['RemoteCommand=none']],
  [807, ['SessionType=default', 'StdinNull=no', 'ForkAfterAuthentication=no']],
];
const SHELL_WORD = String.raw`(?:"[^"]*"|'[^']*'|\\.|[^\s"'\\;&|<>()])+`;
/** The start of a shell command: any assignments to variables, and then the program. */
const PROGRAM = new RegExp(String.raw`^(?:\w+=(?:${SHELL_WORD})?\s+)*${SHELL_WORD}(?=\s|$)`);
const NAMED_SSH = /(^|[\s"'/\\])ssh(\.exe)?["']?$/i;
const PROBE_MILLISECONDS = 5000;
const openSshVersions = new Map<string, number>();

export function parseSshAddress(url: string): SshAddress {
  const [matched, user, bracketed, host = bracketed, port, path] = ADDRESS.exec(url) ?? [];
  const refuse = (problem: string): never => {
    throw new RangeError(`an ssh address must be ssh://[USER@]HOST[:PORT]/PATH, but ${problem}`);
  };
  if (!matched) refuse('this is not of that form');
  if (user?.includes(':')) refuse('this has a password; use a key or an agent');
  if (host.startsWith('-') || user?.startsWith('-')) refuse('its host or user begins with "-"');
  if (!HOST.test(host)) refuse(`${JSON.stringify(host)} is not a host name`);
  if (user !== undefined && !USER.test(user)) refuse(`${JSON.stringify(user)} is not a user name`);
  if (port !== undefined && !(/^[1-9]\d*$/.test(port) && Number(port) <= 65535)) {
    refuse('its port is not a number from 1 to 65535');
  }
  if (!path || path.includes('\0')) refuse('this has no path; /~ is the home directory');
  return { destination: user ? `${user}@${host}` : host, port, path: path.replace(/^\/(?=~(\/|$))/, '') };
}

/** The options for `program`, which is shell text. There are none unless it is OpenSSH's own `ssh`. */
function overridesFor(program: string): string[] {
  if (!NAMED_SSH.test(program)) return [];
  if (!openSshVersions.has(program)) {
    const { stderr } = spawnSync(`${program} -V`, { shell: true, timeout: PROBE_MILLISECONDS });
    const [, major = 0, minor = 0] = /^OpenSSH_\D*(\d+)\.(\d+)/m.exec(String(stderr)) ?? [];
    openSshVersions.set(program, Number(major) * 100 + Number(minor));
  }
  const version = openSshVersions.get(program) as number;
  return OVERRIDES.flatMap(([since, options]) =>
    version >= since ? options.map((text) => `-o${text}`) : [],
  );
}

/**
 * Starts `shardmend serve` on the host. A shell reads `command`, as it does `GIT_SSH_COMMAND`, but not the
 * arguments that follow it. The overrides go straight after the program, as ssh keeps an option's first value.
 */
export function startSsh({ destination, port }: SshAddress, command: string): ChildProcessWithoutNullStreams {
  const args = [...(port ? ['-p', port] : []), destination, REMOTE_COMMAND];
  if (!command) return spawn('ssh', [...overridesFor('ssh'), ...args]);
  const line = command.replace(PROGRAM, (program) => [program, ...overridesFor(program)].join(' '));
  if (!WINDOWS) return spawn('/bin/sh', ['-c', `${line} "$@"`, 'ssh', ...args]);
  // cmd.exe takes one line and no list of arguments. Quoting is safe, as no argument can hold a quote.
  return spawn(`${line} ${args.map((arg) => `"${arg}"`).join(' ')}`, { shell: true });
}

/** Without control characters, with which a host could drive the user's terminal. */
function linesOf(text: string): string[] {
  const lines = text.split(/[\r\n]+/).map((line) => line.replace(/\p{Cc}/gu, ' ').trim());
  return lines.filter((line) => line !== '');
}

/**
 * The error for an ssh that has exited.
 *
 * @param outputs The end of its standard error, and of what it printed in place of a greeting.
 * @param greeted Whether `shardmend serve` had started on the host.
 */
export function exitError(
  store: string,
  status: number | null,
  outputs: string[],
  greeted: boolean,
): StoreError {
  const output = outputs.join('\n');
  // When Node crashes, the line that names the error says more than the stack trace after it.
  const cause =
    linesOf(output).find((line) => /^(\w*Error\b|shardmend: )/.test(line)) ||
    outputs.flatMap((text) => linesOf(text).slice(-2)).join('; ') ||
    (status === null ? 'ssh was killed' : `ssh ended with status ${status}`);
  if (greeted) {
    return new StoreError('UNREACHABLE', store, `the connection was lost: ${cause}`, { transient: true });
  }
  if ((status !== null && status !== SSH_FAILED) || /exec request failed/.test(output)) {
    const advice = NO_SUCH_COMMAND.includes(status as number)
      ? 'it must be on the PATH of commands run by ssh. Where it cannot be installed'
      : 'if the host allows only SFTP';
    const reason = `"${REMOTE_COMMAND}" did not start on the host: ${cause.replace(/\.$/, '')}; ${advice}`;
    return new StoreError(
      'FAILED',
      store,
      `${reason}, use rclone://REMOTE/PATH with an sftp remote of rclone`,
    );
  }
  if (/Permission denied|Host key verification failed|Too many authentication/.test(output)) {
    return new StoreError('DENIED', store, cause);
  }
  // sshd drops some of the connections that arrive together, so most failures are worth another attempt.
  const transient = !/not known|timed out|Bad config/.test(output);
  return new StoreError('UNREACHABLE', store, cause, { transient });
}
