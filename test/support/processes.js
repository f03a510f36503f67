import { execFileSync } from 'node:child_process';

/**
 * The environment for Node processes that make no connections. Node parses extra certificates as it starts,
 * which doubles the cost of a short command.
 */
export const OFFLINE_ENV = { ...process.env, NODE_EXTRA_CA_CERTS: undefined };

/** The running processes whose command line contains `text`, as `{ pid, command }`. */
export function processesWith(text) {
  const lines = execFileSync('ps', ['-A', '-ww', '-o', 'pid=', '-o', 'args='], { encoding: 'utf8' }).split(
    '\n',
  );
  return lines
    .filter((line) => line.includes(text))
    .map((line) => ({ pid: Number.parseInt(line, 10), command: line.replace(/^\s*\d+ /, '') }));
}
