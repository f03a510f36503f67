// An s3:// address as a store, with the settings that the AWS CLI would take from the environment and its files.
import type { Fetch } from '../../stores/http/client.js';
import { USE_RCLONE } from '../../stores/s3/error-codes.js';
import { MAX_PART_BYTES, MIN_PART_BYTES } from '../../stores/s3/part-sizes.js';
import { ADDRESSING_STYLE, type S3Credentials, type S3StoreOptions, s3Store } from '../../stores/s3/store.js';
import type { Store } from '../../stores/store.js';
import { checkKeys, expected } from '../../validate.js';
import { configuredFetch, type Environment } from '../network.js';
import { credentialsIn, RenewingProfile } from './credentials.js';
import { expandHome, profilePaths, type Settings } from './profiles.js';

/** The options of `s3StoreFromUrl`. */
export interface S3UrlOptions {
  /** The environment variables to take settings from. Default: `process.env`. */
  env?: Environment;
  /** Makes the requests. The proxy variables and the CA bundle are then not used. */
  fetch?: Fetch;
}

const ADDRESS = /^s3:\/\/([^/?]+)(?:\/(.*?))?(?:\?profile=([^&?=]+))?$/is;
/** Matches `s3://ID:SECRET@BUCKET`, where the secret key may hold a `/`. */
const KEYS_IN_FRONT = /^s3:\/\/[^/]*(:.*)?@/is;
/** Matches the names that other tools give to settings for which there is no support here. */
const UNSUPPORTED_SETTING =
  /[?&](storage.?class|sse[\w-]*|server.?side.?encryption|request(?:er)?.?pay\w+)=/i;

/** Errors do not repeat the address, because people do put keys in one. */
function parseAddress(url: string): { bucket: string; prefix: string; profile: string | undefined } {
  const unsupported = UNSUPPORTED_SETTING.exec(url)?.[1];
  if (unsupported) throw new RangeError(`an S3 address cannot set ${unsupported}: ${USE_RCLONE}`);
  const [, bucket, prefix = '', profile] = ADDRESS.exec(url) ?? [];
  // A `?` may be part of a prefix, but what looks like another setting is a mistake.
  if (!bucket || /\?\w+=/.test(prefix) || KEYS_IN_FRONT.test(url)) {
    throw new RangeError('an S3 address must be s3://BUCKET/PREFIX[?profile=NAME], with no keys in it');
  }
  return { bucket, prefix, profile };
}

/** The environment's settings, under the names that a profile gives them. */
function settingsOf(env: Environment): Settings {
  const values = {
    aws_access_key_id: env.AWS_ACCESS_KEY_ID,
    aws_secret_access_key: env.AWS_SECRET_ACCESS_KEY,
    aws_session_token: env.AWS_SESSION_TOKEN,
    region: env.AWS_REGION || env.AWS_DEFAULT_REGION,
    endpoint_url: env.AWS_ENDPOINT_URL_S3 || env.AWS_ENDPOINT_URL,
    ignore_configured_endpoint_urls: env.AWS_IGNORE_CONFIGURED_ENDPOINT_URLS,
    use_fips_endpoint: env.AWS_USE_FIPS_ENDPOINT,
    use_dualstack_endpoint: env.AWS_USE_DUALSTACK_ENDPOINT,
    ca_bundle: env.AWS_CA_BUNDLE,
  };
  return new Map(Object.entries(values).map(([name, value]) => [name, value?.trim() ?? '']));
}

/** The value in the first source that has one of these names. */
function firstOf(sources: readonly Settings[], ...names: string[]): string | undefined {
  const value = sources.flatMap((source) => names.map((name) => source.get(name))).find(Boolean);
  // `URL` would silently join the lines of an endpoint.
  if (value?.includes('\n'))
    throw new RangeError(`the AWS setting ${names.at(-1)} continues on an indented line`);
  return value;
}

/** As in the AWS CLI, MB means MiB, and a size outside the limits is moved to the nearest limit. */
function parsePartSize(text: string): number {
  const [, amount, unit = ''] = /^(\d+)\s*(?:([KMGT])i?B)?$/i.exec(text) ?? [];
  if (!amount) throw new RangeError(expected('s3.multipart_chunksize', 'a size such as 64MB', text));
  const bytes = Number(amount) * 1024 ** ['', 'K', 'M', 'G', 'T'].indexOf(unit.toUpperCase());
  return Math.min(Math.max(bytes, MIN_PART_BYTES), MAX_PART_BYTES);
}

function storeOptionsFrom(sources: readonly Settings[]): Partial<S3StoreOptions> {
  const isOn = (...names: string[]): boolean => firstOf(sources, ...names)?.toLowerCase() === 'true';
  const addressingStyle = firstOf(sources, 's3.addressing_style') ?? 'auto';
  if (!ADDRESSING_STYLE.test(addressingStyle)) {
    throw new RangeError(expected('s3.addressing_style', 'auto, path or virtual', addressingStyle));
  }
  const chunkSize = firstOf(sources, 's3.multipart_chunksize');
  return {
    endpoint: isOn('ignore_configured_endpoint_urls')
      ? undefined
      : firstOf(sources, 's3.endpoint_url', 'endpoint_url'),
    region: firstOf(sources, 'region'),
    addressingStyle: addressingStyle as S3StoreOptions['addressingStyle'],
    fips: isOn('use_fips_endpoint'),
    dualStack: isOn('s3.use_dualstack_endpoint', 'use_dualstack_endpoint'),
    partSize: chunkSize === undefined ? undefined : parsePartSize(chunkSize),
  };
}

/**
 * The store at `s3://BUCKET/PREFIX[?profile=NAME]`, with settings from the environment, `~/.aws/config` and
 * `~/.aws/credentials`. A profile named in the address comes before the environment, which then gives no keys.
 * Otherwise the environment comes first, and then the profile `AWS_PROFILE`, `AWS_DEFAULT_PROFILE` or `default`.
 *
 * No request is made until the store is used. Missing keys are not an error here: the store's calls then fail
 * with `DENIED`, since the other stores of a set may be enough.
 *
 * @throws {RangeError} If the address or a setting is invalid, or the profile or its `services` does not exist.
 * @throws An error with the system's `code` if one of the files or the CA bundle cannot be read.
 * @example
 * ```js
 * import { s3StoreFromUrl } from 'shardmend/node';
 *
 * const env = { HOME: '.', AWS_ENDPOINT_URL: 'https://s3.office.example' };
 * console.log(s3StoreFromUrl('s3://backups/photos', { env }).name); // s3://backups/photos
 * ```
 */
export function s3StoreFromUrl(url: string, options: S3UrlOptions = {}): Store {
  checkKeys('options', options, ['env', 'fetch']);
  const { env = process.env } = options;
  const { bucket, prefix, profile: namedProfile } = parseAddress(url);
  const profileName = namedProfile ?? (env.AWS_PROFILE || env.AWS_DEFAULT_PROFILE || 'default');
  const paths = profilePaths(env);
  const profile = new RenewingProfile(profileName, paths);
  if (!profile.settings && (namedProfile || profileName !== 'default')) {
    throw new RangeError(`there is no AWS profile "${profileName}" in ${paths.join(' or ')}`);
  }
  const fromEnvironment = settingsOf(env);
  const fromProfile: Settings = profile.settings ?? new Map();
  const sources = namedProfile ? [fromProfile, fromEnvironment] : [fromEnvironment, fromProfile];

  function credentials(): S3Credentials {
    const found = (!namedProfile && credentialsIn(fromEnvironment, profileName)) || profile.credentials();
    if (found) return found;
    const variables = namedProfile ? '' : 'AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or ';
    throw new Error(`there are no credentials; set ${variables}the keys of profile ${profileName}`);
  }

  const caBundle = firstOf(sources, 'ca_bundle');
  const fetch = options.fetch ?? configuredFetch(env, caBundle && expandHome(caBundle, env));
  const location = `s3://${bucket}/${prefix}`.replace(/\/$/, '');
  const query = namedProfile ? `?profile=${namedProfile}` : '';
  const store = s3Store({
    ...storeOptionsFrom(sources),
    bucket,
    prefix,
    credentials,
    name: location + query,
    fetch,
  });
  return { ...store, locate: (name) => `${location}/${name}${query}` };
}
