// Where S3 settings come from. Every request goes to a `fetch` that only notes it.
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { s3StoreFromUrl } from '../../bindings/node/aws/index.js';
import { temporaryFolder } from '../support/folders.js';

const CONFIG = `# Comments, nested settings and quoted names are all in use.
[default]
region = eu-west-1
[profile other] ; another provider
region=other-1
s3 =
  max_concurrent_requests = 4
endpoint_url = https://other.test/base/
[profile "with services"]
services = own
endpoint_url = https://general.test
aws_access_key_id = CONFIGURED
aws_secret_access_key = s
[services own]
sqs =
  endpoint_url = https://queue.test
s3 =
  endpoint_url = https://specific.test
[profile sso]
sso_session = work
[profile keyless]
region = x
`;
const CREDENTIALS = `[default]
aws_access_key_id = DEFAULT
aws_secret_access_key = s
[other]
AWS_ACCESS_KEY_ID = OTHER
aws_secret_access_key = a/b+c=
aws_session_token = token==
`;
const KEYS = { AWS_ACCESS_KEY_ID: 'ENV', AWS_SECRET_ACCESS_KEY: 's' };
const ALL = { ...KEYS, AWS_SESSION_TOKEN: 't', AWS_REGION: 'env-1', AWS_ENDPOINT_URL: 'https://env.test' };

function open(url, env = {}, files = { config: CONFIG, credentials: CREDENTIALS }) {
  const home = temporaryFolder();
  mkdirSync(join(home, '.aws'));
  for (const [name, text] of Object.entries(files)) writeFileSync(join(home, '.aws', name), text);
  const requests = [];
  const fetch = async (url, { headers }) => {
    requests.push({ url: new URL(url), headers });
    return new Response('<ListBucketResult></ListBucketResult>');
  };
  return { requests, store: s3StoreFromUrl(url, { env: { HOME: home, ...env }, fetch }) };
}

/** The address, key, region and token that a listing uses. */
async function used(...args) {
  const { store, requests } = open(...args);
  await store.list();
  const [{ url, headers }] = requests;
  const [, key, region] = /Credential=(\w+)\/\d+\/([^/]+)/.exec(headers.get('authorization'));
  return [url.host + url.pathname, key, region, headers.get('x-amz-security-token')];
}

const OTHER = ['other.test/base/bkt/', 'OTHER', 'other-1', 'token=='];

test.each([
  ['', {}, ['bkt.s3.eu-west-1.amazonaws.com/', 'DEFAULT', 'eu-west-1', null]],
  ['', ALL, ['env.test/bkt/', 'ENV', 'env-1', 't']],
  ['', { ...ALL, AWS_ENDPOINT_URL_S3: 'https://s3.test' }, ['s3.test/bkt/', 'ENV', 'env-1', 't']],
  ['', { AWS_PROFILE: 'other', AWS_REGION: '' }, OTHER],
  ['', { ...KEYS, AWS_PROFILE: 'other' }, ['other.test/base/bkt/', 'ENV', 'other-1', null]],
  ['', { AWS_CONFIG_FILE: '~/none' }, ['bkt.s3.us-east-1.amazonaws.com/', 'DEFAULT', 'us-east-1', null]],
  ['?profile=other', ALL, OTHER],
  ['?profile=with services', ALL, ['specific.test/bkt/', 'CONFIGURED', 'env-1', null]],
])('s3://bkt/p%s with %j', async (query, env, expected) => {
  expect(await used(`s3://bkt/p${query}`, env)).toEqual(expected);
});

test.each([
  ['a byte order mark and CRLF', (text) => `\ufeff${text.replaceAll('\n', '\r\n')}`],
  ["PowerShell's UTF-16", (text) => Buffer.from(`\ufeff${text}`, 'utf16le')],
  ['every line indented', (text) => text.replace(/^/gm, '  ')],
])('files with %s', async (_, saved) => {
  expect(
    await used('s3://bkt?profile=other', {}, { config: saved(CONFIG), credentials: saved(CREDENTIALS) }),
  ).toEqual(OTHER);
});

test('the prefix is literal', async () => {
  const { store, requests } = open('s3://bkt/a%20b +#é?/?profile=other');
  await store.list();
  expect(requests[0].url.searchParams.get('prefix')).toBe('a%20b +#é?/');
  expect(store.name).toBe('s3://bkt/a%20b +#é??profile=other');
  expect(store.locate('f')).toBe('s3://bkt/a%20b +#é?/f?profile=other');
});

test.each([
  ['', {}, {}, /no credentials; set AWS_ACCESS_KEY_ID/],
  ['', { AWS_ACCESS_KEY_ID: 'ENV' }, undefined, /without its secret/],
  ['?profile=keyless', ALL, undefined, /no credentials; set the keys of profile keyless/],
  ['?profile=sso', {}, undefined, /sso_session.*export-credentials/],
])(
  'without credentials nobody is asked, instance metadata included: %s %j',
  async (query, env, files, message) => {
    const { store, requests } = open(`s3://bkt${query}`, env, files);
    await expect(store.list()).rejects.toMatchObject({
      code: 'DENIED',
      message: expect.stringMatching(message),
    });
    expect(requests).toEqual([]);
  },
);

test.each([
  ['s3://bkt?profile=typo', undefined, /no AWS profile "typo" in .*config or .*credentials/],
  ['s3://bkt/p?secret=hidden', undefined, /must be s3:\/\/BUCKET/],
  ['s3://id:hidden@bkt/p', undefined, /no keys in it/],
  ['s3://hidden:hid/den@bkt/p', undefined, /no keys in it/],
  ['s3://', undefined, /must be s3:\/\/BUCKET/],
  ['s3://bkt', { credentials: '[default]\nhidden' }, /line 2 of .*credentials/],
])('%s is refused, and no key is shown', (url, files, message) => {
  expect(() => open(url, {}, files)).toThrow(message);
  expect(() => open(url, {}, files)).not.toThrow(/hidden/);
});
