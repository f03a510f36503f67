// The names of staged files, and the removal of those that a killed process left.
import { readdirSync, readlinkSync, unlinkSync } from 'node:fs';
import { hostname } from 'node:os';
import { basename } from 'node:path';
import { xxh64 } from '../../engine/js-xxh64.js';
import { errorCode, ifPossible } from './file-error.js';
import { joinPath } from './paths.js';

/**
 * A temporary file's name. It is hidden from shell globs, is short however long the final name is, and records
 * the machine and the process that made it.
 */
const TEMPORARY_NAME = /^\.shardmend-([0-9a-f]+)-(\d+)-[0-9a-z]*\.tmp$/;

let machineTag: string | undefined;

/** A tag for this host and container, which is the scope within which a process id has meaning. */
function machine(): string {
  if (machineTag === undefined) {
    const scope = `${hostname()} ${ifPossible(() => readlinkSync('/proc/self/ns/pid'))}`;
    machineTag = xxh64(Buffer.from(scope), 0n).toString(16).slice(0, 8);
  }
  return machineTag;
}

export function temporaryPath(directory: string): string {
  return joinPath(
    directory,
    `.shardmend-${machine()}-${process.pid}-${Math.random().toString(36).slice(2)}.tmp`,
  );
}

export function isTemporary(path: string): boolean {
  return TEMPORARY_NAME.test(basename(path));
}

function hasEnded(pid: number): boolean {
  try {
    process.kill(pid, 0);
    return false;
  } catch (error) {
    return errorCode(error) === 'ESRCH';
  }
}

/** Whether a file's name shows it to be the temporary file of a process on this machine that has ended. */
export function isAbandoned(name: string): boolean {
  const match = TEMPORARY_NAME.exec(name);
  return match?.[1] === machine() && hasEnded(Number(match[2]));
}

/** The temporary files whose process is known to be gone. */
export function abandonedFiles(directory: string): string[] {
  const abandoned = (ifPossible(() => readdirSync(directory)) ?? []).filter(isAbandoned);
  return abandoned.map((name) => joinPath(directory, name));
}

export function removeAbandonedFiles(directory: string): void {
  for (const path of abandonedFiles(directory)) ifPossible(() => unlinkSync(path));
}
