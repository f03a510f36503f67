// An s3:// address as a store, with the settings that AWS's own tools would use. Only the environment and
// two files are consulted: no program is run, and no instance metadata is asked for.
import type { Fetch } from '../../stores/http/client.js';
import { type S3Credentials, s3Store } from '../../stores/s3/store.js';
import type { Store } from '../../stores/store.js';
import { checkKeys } from '../../validate.js';
import { type Environment, readProfile, type Settings } from './profiles.js';

export interface S3UrlOptions {
  /** Default: `process.env`. */
  env?: Environment;
  fetch?: Fetch;
}

const ADDRESS = /^s3:\/\/([^/?]+)(?:\/(.*?))?(?:\?profile=([^&?=]+))?$/is;
/** A secret key may hold a `/`. */
const KEYS_IN_FRONT = /^s3:\/\/[^/]*(:.*)?@/is;
/** Ways to credentials that take another service or program. */
const INDIRECT = [
  'role_arn',
  'sso_session',
  'sso_start_url',
  'credential_process',
  'web_identity_token_file',
];

/** Errors do not repeat the address: people do put keys in one. */
function parseAddress(url: string): { bucket: string; prefix: string; profile: string | undefined } {
  const [, bucket, prefix = '', profile] = ADDRESS.exec(url) ?? [];
  // A `?` may be part of a prefix, but what looks like another setting is a mistake.
  if (!bucket || /\?\w+=/.test(prefix) || KEYS_IN_FRONT.test(url)) {
    throw new RangeError('an S3 address must be s3://BUCKET/PREFIX[?profile=NAME], with no keys in it');
  }
  return { bucket, prefix, profile };
}

function settingsOf(env: Environment): Settings {
  const values = {
    aws_access_key_id: env.AWS_ACCESS_KEY_ID,
    aws_secret_access_key: env.AWS_SECRET_ACCESS_KEY,
    aws_session_token: env.AWS_SESSION_TOKEN,
    region: env.AWS_REGION || env.AWS_DEFAULT_REGION,
    endpoint_url: env.AWS_ENDPOINT_URL_S3 || env.AWS_ENDPOINT_URL,
  };
  return new Map(Object.entries(values).map(([name, value]) => [name, value?.trim() ?? '']));
}

/** The first source that has any part of a key must have it all. */
function credentialsIn(sources: readonly Settings[], profile: string): S3Credentials {
  for (const source of sources) {
    const accessKeyId = source.get('aws_access_key_id');
    const secretAccessKey = source.get('aws_secret_access_key');
    const indirect = INDIRECT.find((name) => source.get(name));
    // The keys beside a role are those of someone else.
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
  }
  const variables = sources.length > 1 ? 'AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or ' : '';
  throw new Error(`there are no credentials; set ${variables}the keys of profile ${profile}`);
}

/**
 * `s3://BUCKET/PREFIX[?profile=NAME]`. A profile named there comes before the environment, which then gives
 * no keys. Otherwise the environment comes first, then `AWS_PROFILE` or the default profile.
 */
export function s3StoreFromUrl(url: string, options: S3UrlOptions = {}): Store {
  checkKeys('options', options, ['env', 'fetch']);
  const { env = process.env, fetch } = options;
  const { bucket, prefix, profile: own } = parseAddress(url);
  const profile = own ?? (env.AWS_PROFILE || 'default');
  const { settings, paths } = readProfile(profile, env);
  if (!settings && (own || profile !== 'default')) {
    throw new RangeError(`there is no AWS profile "${profile}" in ${paths.join(' or ')}`);
  }
  const stored: Settings = settings ?? new Map();
  const sources = own ? [stored, settingsOf(env)] : [settingsOf(env), stored];
  const first = (...names: string[]): string | undefined =>
    sources.flatMap((source) => names.map((name) => source.get(name))).find(Boolean);
  const place = `s3://${bucket}/${prefix}`.replace(/\/$/, '');
  const query = own ? `?profile=${own}` : '';
  const store = s3Store({
    bucket,
    prefix,
    endpoint: first('s3.endpoint_url', 'endpoint_url'),
    region: first('region'),
    // A store without credentials is one that cannot be reached: the others may be enough.
    credentials: () => credentialsIn(own ? [stored] : sources, profile),
    name: place + query,
    fetch,
  });
  return { ...store, locate: (name) => `${place}/${name}${query}` };
}
