// The directory that `shardmend serve` serves, and the limits that the host's owner has set on it.
import { lstatSync } from 'node:fs';
import { homedir } from 'node:os';
import { basename, isAbsolute, relative, resolve, sep } from 'node:path';
import type { StagedSink, StoreFile, WriteOptions } from '../../stores/store.js';
import { StoreError, type StoreErrorCode } from '../../stores/store-error.js';
import { expected } from '../../validate.js';
import { ifPossible } from '../files/file-error.js';
import { canonicalPath, WINDOWS } from '../files/paths.js';
import { directoryStore } from '../stores/directory.js';
import { stampOf } from '../stores/directory-file.js';
import type { FileId, ListedFile } from './protocol.js';

export interface Limits {
  /** Nothing outside this directory is read or written, and no link to a file is followed. */
  root?: string;
  readOnly?: boolean;
}

/** The mask on the mode that a client asks for, so that it cannot create an executable file. */
const DATA_MODE = 0o666;
const LINK = 'it is a symbolic link, which this host does not follow';

function refusal(code: StoreErrorCode, reason: string): StoreError {
  return new StoreError(code, 'the host', reason);
}

function localPath(path: string): string {
  if (path === '~' || path.startsWith('~/')) return homedir() + path.slice(1);
  return WINDOWS ? path.replace(/^\/(?=[a-z]:)/i, '') : path;
}

/** The real path of `path`. Throws `DENIED` if that lies outside `root`. */
function confined(path: string, root: string): string {
  const real = canonicalPath(resolve(path));
  const fromRoot = relative(canonicalPath(resolve(localPath(root))), real);
  if (fromRoot.split(sep)[0] !== '..' && !isAbsolute(fromRoot)) return real;
  throw refusal('DENIED', `this host serves only ${root} and the directories in it`);
}

export class ServedDirectory {
  private readonly path: string;
  private readonly limits: Limits;
  private readonly store: ReturnType<typeof directoryStore>;
  private readonly listed = new Map<string, { stamp: string; file: StoreFile }>();

  constructor(path: string, limits: Limits) {
    this.path = limits.root === undefined ? localPath(path) : confined(localPath(path), limits.root);
    this.limits = limits;
    this.store = directoryStore(this.path);
  }

  async list(prefix: string | undefined): Promise<ListedFile[]> {
    return (await this.store.list({ prefix })).map((file) => {
      const { name, size, mode, problem } = file;
      if (this.isForbiddenLink(name)) return { name, stamp: '', size: 0, problem: LINK };
      const stamp = stampOf(this.pathOf(name));
      if (this.listed.get(name)?.stamp !== stamp) {
        this.release(name);
        this.listed.set(name, { stamp, file });
      }
      return { name, stamp, size, mode, problem };
    });
  }

  /** The file with this name and stamp, which an earlier connection may have listed. Throws if it has changed. */
  async file({ name, stamp }: FileId): Promise<StoreFile> {
    if (this.isForbiddenLink(name)) throw refusal('DENIED', `cannot read ${name}: ${LINK}`);
    if (!this.listed.has(name)) await this.list(name);
    const found = this.listed.get(name);
    const now = stampOf(this.pathOf(name));
    if (!found || now === '') throw refusal('NOT_FOUND', `cannot read ${name}: it is gone`);
    if (found.stamp === stamp && now === stamp) return found.file;
    throw refusal('FAILED', `cannot read ${name}: it was replaced while it was read`);
  }

  release(name: string): void {
    Promise.resolve(this.listed.get(name)?.file.close?.()).catch(() => {});
  }

  async write(name: string, { replace, mode }: WriteOptions): Promise<Required<StagedSink>> {
    this.checkChange(name);
    const options = { replace: replace === true, mode: (mode ?? DATA_MODE) & DATA_MODE };
    return (await this.store.write(name, options)) as Required<StagedSink>;
  }

  async remove(name: string): Promise<void> {
    this.checkChange(name);
    await this.store.remove(name);
  }

  async rename(from: string, to: string): Promise<void> {
    this.checkChange(from);
    this.checkChange(to);
    await this.store.rename(from, to);
  }

  private checkChange(name: string): void {
    if (this.limits.readOnly) throw refusal('DENIED', 'this host serves it read-only');
    if (this.isForbiddenLink(name)) throw refusal('DENIED', `cannot write ${name}: ${LINK}`);
    // Windows cannot replace or remove a file that is open.
    this.release(name);
  }

  private pathOf(name: string): string {
    if (typeof name === 'string' && basename(name) === name && !['', '.', '..'].includes(name)) {
      return this.store.locate(name);
    }
    throw refusal('DENIED', expected('name', "a file's name", name));
  }

  private isForbiddenLink(name: string): boolean {
    const path = this.pathOf(name);
    return this.limits.root !== undefined && ifPossible(() => lstatSync(path).isSymbolicLink()) === true;
  }
}
