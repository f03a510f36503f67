// The profiles in AWS's `config` and `credentials` files. General INI parsers lose their nested settings.
import { readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { decodeText } from '../../format/text.js';
import { errorCode, FileError } from '../files/file-error.js';

export type Environment = Readonly<Record<string, string | undefined>>;

/** A setting indented under `s3 =` is called `s3.NAME`. */
export type Settings = Map<string, string>;

function readText(path: string): string {
  let bytes: Buffer;
  try {
    bytes = readFileSync(path);
  } catch (error) {
    if (errorCode(error) === 'ENOENT' || errorCode(error) === 'ENOTDIR') return '';
    throw new FileError('read', path, error);
  }
  return decodeText(bytes);
}

/** By the words of their headings. An error gives a line's number but not its text, which may be a key. */
function readSections(path: string): Map<string, Settings> {
  const sections = new Map<string, Settings>();
  let section: Settings | undefined;
  let parent: { name: string; indent: number } | undefined;
  for (const [at, line] of readText(path)
    .split(/\r\n?|\n/)
    .entries()) {
    const text = line.replace(/(^|\s)[#;].*/, '').trim();
    if (text === '') continue;
    const heading = /^\[(.*)\]/.exec(text)?.[1];
    const [, key, value] = /^([^=:]+?)\s*[=:]\s*(.*)$/.exec(text) ?? [];
    if (heading !== undefined) {
      const name = heading.replace(/["']/g, '').trim().replace(/\s+/, ' ');
      section = sections.get(name) ?? new Map();
      sections.set(name, section);
      parent = undefined;
    } else if (section && key) {
      const indent = line.search(/\S/);
      const name = key.toLowerCase();
      if (parent && indent > parent.indent) section.set(`${parent.name}.${name}`, value);
      else {
        section.set(name, value);
        parent = value === '' ? { name, indent } : undefined;
      }
    } else throw new RangeError(`line ${at + 1} of ${path} is neither a [profile] nor a NAME = VALUE in one`);
  }
  return sections;
}

export interface Profile {
  /** `undefined` if neither file has it. */
  settings: Settings | undefined;
  /** Where it was looked for. */
  paths: string[];
}

export function readProfile(name: string, env: Environment): Profile {
  const home = env.HOME || env.USERPROFILE || homedir();
  const paths = [
    env.AWS_CONFIG_FILE || join(home, '.aws', 'config'),
    env.AWS_SHARED_CREDENTIALS_FILE || join(home, '.aws', 'credentials'),
  ].map((path) => path.replace(/^~(?=[/\\])/, () => home));
  const [config, credentials] = paths.map(readSections);
  const configured = config.get(`profile ${name}`) ?? (name === 'default' ? config.get(name) : undefined);
  const keys = credentials.get(name);
  if (!configured && !keys) return { settings: undefined, paths };
  const services = config.get(`services ${configured?.get('services')}`);
  // Keys come from one file or the other, never some from each.
  const kept = [...(configured ?? [])].filter(
    ([key]) => !(keys?.has('aws_access_key_id') && key.startsWith('aws_')),
  );
  return { settings: new Map([...kept, ...(services ?? []), ...(keys ?? [])]), paths };
}
