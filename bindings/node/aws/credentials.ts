// The keys for an s3:// address. No program is run for them, and no instance metadata is asked for.
import { statSync } from 'node:fs';
import type { S3Credentials } from '../../stores/s3/store.js';
import { ifPossible } from '../files/file-error.js';
import { readProfile, type Settings } from './profiles.js';

/** Settings that obtain credentials from another service or program. */
const INDIRECT = [
  'role_arn',
  'sso_session',
  'sso_start_url',
  'login_session',
  'credential_process',
  'web_identity_token_file',
];

/** The keys in one source, if it has any. A source with half a key pair is an error. */
export function credentialsIn(source: Settings, profile: string): S3Credentials | undefined {
  const accessKeyId = source.get('aws_access_key_id');
  const secretAccessKey = source.get('aws_secret_access_key');
  const indirect = INDIRECT.find((name) => source.get(name));
  // Keys beside `role_arn` are for assuming the role, and do not have its permissions.
  if (indirect && (indirect === 'role_arn' || !accessKeyId)) {
    throw new Error(
      `profile ${profile} uses ${indirect}, which is not supported; "aws configure export-credentials" gives its keys`,
    );
  }
  if (accessKeyId && secretAccessKey) {
    return { accessKeyId, secretAccessKey, sessionToken: source.get('aws_session_token') };
  }
  if (accessKeyId) throw new Error('an access key id is set without its secret access key');
  if (secretAccessKey) throw new Error('a secret access key is set without its access key id');
  return undefined;
}

/** Text that changes when one of the files is rewritten. It is `undefined` for a pipe, which can be read only once. */
function versionOf(paths: readonly string[]): string | undefined {
  const stats = paths.map((path) => ifPossible(() => statSync(path, { throwIfNoEntry: false })));
  if (stats.some((file) => file?.isFIFO())) return undefined;
  return stats.map((file) => file && `${file.ino} ${file.size} ${file.ctimeMs}`).join();
}

/** A profile whose keys are read again whenever its files change, so that a long run outlives temporary keys. */
export class RenewingProfile {
  private readonly name: string;
  private readonly paths: readonly string[];
  private version: string | undefined;
  /** The settings as they were last read. `undefined` if neither file has the profile. */
  settings: Settings | undefined;

  constructor(name: string, paths: readonly string[]) {
    this.name = name;
    this.paths = paths;
    this.version = versionOf(paths);
    this.settings = readProfile(name, paths);
  }

  credentials(): S3Credentials | undefined {
    const version = this.version && versionOf(this.paths);
    if (version !== this.version) {
      this.version = version;
      // A file that is half rewritten may lack the keys or fail to parse. The old keys are then kept.
      ifPossible(() => {
        const renewed = readProfile(this.name, this.paths);
        if (renewed && credentialsIn(renewed, this.name)) this.settings = renewed;
      });
    }
    return this.settings && credentialsIn(this.settings, this.name);
  }
}
