// The profiles in AWS's `config` and `credentials` files. General INI parsers lose their nested settings.
import { readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { decodeText } from '../../format/text.js';
import { errorCode, FileError } from '../files/file-error.js';
import type { Environment } from '../network.js';

/** Values by their lower-case names. A setting indented under `s3 =` is called `s3.NAME`. */
export type Settings = Map<string, string>;

const SETTING = /^([^=:]+?)\s*[=:]\s*(.*)$/;
const INDENTED_SETTING = /^(\w+)\s*(?:=|:(?!\/\/))\s*(.*)$/;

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

/**
 * The sections of a file, by the words of their headings. An error gives a line's number but not its text,
 * which may be a key.
 */
function readSections(path: string): Map<string, Settings> {
  const sections = new Map<string, Settings>();
  let section: Settings | undefined;
  /** The last setting that was not nested. Those that are indented under an empty one are nested in it. */
  let outer: { name: string; indent: number; isEmpty: boolean } | undefined;
  let lastName = '';
  const lines = readText(path).split(/\r\n?|\n/);
  for (const [at, line] of lines.entries()) {
    const text = line.replace(/(^|\s)[#;].*/, '').trim();
    if (text === '') continue;
    const indent = line.search(/\S/);
    const parent = outer && indent > outer.indent ? outer : undefined;
    const heading = /^\[(.*)\]/.exec(text)?.[1];
    // An indented line is a setting only if it plainly looks like one. Otherwise it continues the last value.
    const [, key, value] = (parent ? INDENTED_SETTING : SETTING).exec(text) ?? [];
    if (heading !== undefined) {
      const name = heading.replace(/["']/g, '').trim().replace(/\s+/, ' ');
      section = sections.get(name) ?? new Map();
      sections.set(name, section);
      outer = undefined;
    } else if (section && key) {
      lastName = parent?.isEmpty ? `${parent.name}.${key.toLowerCase()}` : key.toLowerCase();
      section.set(lastName, value.replace(/^(["'])([^"']*)\1$/, '$2'));
      if (!parent) outer = { name: lastName, indent, isEmpty: value === '' };
    } else if (section && parent) section.set(lastName, `${section.get(lastName)}\n${text}`.trim());
    else throw new RangeError(`line ${at + 1} of ${path} is neither a [profile] nor a NAME = VALUE in one`);
  }
  return sections;
}

export function expandHome(path: string, env: Environment): string {
  return path.replace(/^~(?=[/\\])/, () => env.HOME || env.USERPROFILE || homedir());
}

/** The paths of the `config` file and the `credentials` file. */
export function profilePaths(env: Environment): string[] {
  return [
    env.AWS_CONFIG_FILE || join('~', '.aws', 'config'),
    env.AWS_SHARED_CREDENTIALS_FILE || join('~', '.aws', 'credentials'),
  ].map((path) => expandHome(path, env));
}

/** The settings of a profile, with those of its `services` section. `undefined` if neither file has it. */
export function readProfile(name: string, paths: readonly string[]): Settings | undefined {
  const [config, credentials] = paths.map(readSections);
  const configured = config.get(`profile ${name}`) ?? (name === 'default' ? config.get(name) : undefined);
  const keys = credentials.get(name);
  if (!configured && !keys) return undefined;
  const servicesName = keys?.get('services') ?? configured?.get('services');
  const services = servicesName ? config.get(`services ${servicesName}`) : [];
  // Without its endpoint, the profile's requests would go to another provider.
  if (!services) {
    throw new RangeError(
      `AWS profile "${name}" names [services ${servicesName}], which is not in ${paths[0]}`,
    );
  }
  // Keys come from one file or the other, never some from each.
  const kept = [...(configured ?? [])].filter(
    ([key]) => !(keys?.has('aws_access_key_id') && key.startsWith('aws_')),
  );
  return new Map([...kept, ...services, ...(keys ?? [])]);
}
