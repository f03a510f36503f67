// Where S3 settings come from. Requests go to a `fetch` that only notes them, or to the mock.
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { s3StoreFromUrl } from '../../bindings/node/aws/index.js';
import { MIB, put } from '../servers/contract.js';
import { fakeS3 } from '../servers/fake-s3.js';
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
  return { home, requests, store: s3StoreFromUrl(url, { env: { HOME: home, ...env }, fetch }) };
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
  ['', { AWS_DEFAULT_PROFILE: 'other' }, OTHER],
  ['', { AWS_PROFILE: 'other', AWS_DEFAULT_PROFILE: 'sso' }, OTHER],
  ['?profile=other', ALL, OTHER],
  ['?profile=with services', ALL, ['specific.test/bkt/', 'CONFIGURED', 'env-1', null]],
])('s3://bkt/p%s with %j', async (query, env, expected) => {
  expect(await used(`s3://bkt/p${query}`, env)).toEqual(expected);
});

test.each([
  ['a byte order mark and CRLF', (text) => `\ufeff${text.replaceAll('\n', '\r\n')}`],
  ["PowerShell's UTF-16", (text) => Buffer.from(`\ufeff${text}`, 'utf16le')],
  ['quoted values', (text) => text.replace(/= ?(\S+)$/gm, '= "$1"')],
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
  ['s3://bkt/p?profile=other&storage_class=hidden', undefined, /cannot set storage_class: use rclone:/],
  ['s3://id:hidden@bkt/p', undefined, /no keys in it/],
  ['s3://hidden:hid/den@bkt/p', undefined, /no keys in it/],
  ['s3://', undefined, /must be s3:\/\/BUCKET/],
  ['s3://bkt', { credentials: '[default]\nhidden' }, /line 2 of .*credentials/],
])('%s is refused, and no key is shown', (url, files, message) => {
  expect(() => open(url, {}, files)).toThrow(message);
  expect(() => open(url, {}, files)).not.toThrow(/hidden/);
});

const AMAZON = 'bkt.s3.eu-west-1.amazonaws.com/';
const inDefault = (lines) => ({
  config: `[default]\nregion = eu-west-1\n${lines}`,
  credentials: CREDENTIALS,
});

test.each([
  ['ignore_configured_endpoint_urls = True\nendpoint_url = https://x.test', {}, AMAZON],
  ['', { AWS_ENDPOINT_URL: 'https://x.test', AWS_IGNORE_CONFIGURED_ENDPOINT_URLS: 'true' }, AMAZON],
  ['endpoint_url = https://x.test\ns3 =\n  addressing_style = virtual', {}, 'bkt.x.test/'],
  ['use_fips_endpoint = true', {}, 'bkt.s3-fips.eu-west-1.amazonaws.com/'],
  ['use_fips_endpoint = true', { AWS_USE_FIPS_ENDPOINT: 'false' }, AMAZON],
  ['', { AWS_USE_DUALSTACK_ENDPOINT: 'true' }, 'bkt.s3.dualstack.eu-west-1.amazonaws.com/'],
  ['s3 =\n  use_dualstack_endpoint = true', {}, 'bkt.s3.dualstack.eu-west-1.amazonaws.com/'],
  ['[profile x]\ncredential_process = get-keys\n  --role admin\n\n  more\ns3 =\n  text', {}, AMAZON],
  ['note = the old one was\n  https://x.test\nendpoint_url =\n  https://y.test', {}, 'y.test/bkt/'],
])('a profile with %j, under %j, leads to %s', async (lines, env, address) => {
  expect((await used('s3://bkt', env, inDefault(lines)))[0]).toBe(address);
});

test.each([
  ['services = typo', /names \[services typo\], which is not in .*config/],
  ['s3 =\n  addressing_style = vhost', /s3\.addressing_style must be auto, path or virtual/],
  ['s3 =\n  multipart_chunksize = large', /s3\.multipart_chunksize must be a size/],
  ['endpoint_url = https://x.test\n  more', /endpoint_url continues on an indented line/],
])('a profile with %j is refused', (lines, message) => {
  expect(() => open('s3://bkt', {}, inDefault(lines))).toThrow(message);
});

test.each([
  ['6MB', [6, 1]],
  ['6291456', [6, 1]],
  ['1 mib', [5, 2]],
])('s3.multipart_chunksize = %s gives parts of %j MiB', async (size, expected) => {
  const s3 = await fakeS3(temporaryFolder());
  onTestFinished(s3.close);
  const AWS_CONFIG_FILE = join(temporaryFolder(), 'config');
  writeFileSync(
    AWS_CONFIG_FILE,
    `[default]\nendpoint_url = ${s3.url}\ns3 =\n  multipart_chunksize = ${size}`,
  );
  const store = s3StoreFromUrl('s3://bkt', { env: { ...KEYS, HOME: temporaryFolder(), AWS_CONFIG_FILE } });
  await put(store, 'f', new Uint8Array(7 * MIB));
  expect(s3.objects.get('bkt/f').parts.map((part) => part.size / MIB)).toEqual(expected);
});

test('keys are read again when their file changes, and kept while it is half written', async () => {
  const { store, requests, home } = open('s3://bkt');
  for (const text of [
    '',
    '[default]\naws_access_key_id = HALF',
    '[def',
    CREDENTIALS.replace('DEFAULT', 'NEW'),
  ]) {
    writeFileSync(join(home, '.aws', 'credentials'), text);
    await store.list();
  }
  const keys = requests.map(({ headers }) => /Credential=(\w+)/.exec(headers.get('authorization'))[1]);
  expect(keys).toEqual(['DEFAULT', 'DEFAULT', 'DEFAULT', 'NEW']);
});
