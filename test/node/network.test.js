// Proxies and CA bundles. The host s3.test exists only behind the test's proxy, which leads to loopback.
import { spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { getDefaultAutoSelectFamilyAttemptTimeout } from 'node:net';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { s3StoreFromUrl } from '../../bindings/node/aws/index.js';
import { allowSlowConnections, proxyFor } from '../../bindings/node/network.js';
import { expectFile, put } from '../servers/contract.js';
import { fakeS3 } from '../servers/fake-s3.js';
import { forwardProxy, tlsFront } from '../servers/loopback.js';
import { temporaryFolder } from '../support/folders.js';
import { seeded } from '../support/random.js';
import { FULL_RUN } from '../support/scale.js';

/** Long enough to be sent as a stream. */
const DATA = seeded(1).bytes(300_000);
const LOGIN = `Basic ${btoa('me:p@ss')}`;

async function started(server) {
  const running = await server;
  onTestFinished(running.close);
  return running;
}

function open(env) {
  const keys = { AWS_ACCESS_KEY_ID: 'id', AWS_SECRET_ACCESS_KEY: 'secret' };
  return s3StoreFromUrl('s3://bkt', { env: { HOME: temporaryFolder(), ...keys, ...env } });
}

async function expectToWork(env) {
  const store = open(env);
  await put(store, 'f', DATA, { replace: true });
  await expectFile(store, 'f', DATA);
}

test.each([
  ['https://a.test', {}, 'http://secure:1'],
  ['http://a.test', {}, 'http://plain:2'],
  ['https://a.test', { HTTPS_PROXY: undefined }, undefined],
  ['https://a.test', { https_proxy: 'lower:3' }, 'http://lower:3'],
  ['https://a.test', { NO_PROXY: '*' }, undefined],
  ['https://b.a.test', { NO_PROXY: 'x, A.test' }, undefined],
  ['https://a.test', { no_proxy: '.a.test' }, undefined],
  ['https://a.test', { NO_PROXY: 'a.test:443' }, undefined],
  ['https://[::1]:9', { NO_PROXY: '::1' }, undefined],
  ['https://ba.test', { NO_PROXY: 'a.test,' }, 'http://secure:1'],
  ['https://a.test', { NO_PROXY: 'a.test:8443' }, 'http://secure:1'],
])('%s with %j goes through %s', (url, env, proxy) => {
  expect(
    proxyFor(new URL(url), { HTTPS_PROXY: 'http://secure:1', HTTP_PROXY: 'http://plain:2', ...env }),
  ).toBe(proxy);
});

test('a proxy that cannot be used is refused, without its password', () => {
  const use = () => proxyFor(new URL('https://a.test'), { HTTPS_PROXY: 'socks5://me:hidden@proxy' });
  expect(use).toThrow(/HTTPS_PROXY must be.*SOCKS.*rclone:/);
  expect(use).not.toThrow(/hidden/);
});

test('plain HTTP goes through HTTP_PROXY, unless NO_PROXY covers it', async () => {
  const s3 = await started(fakeS3(temporaryFolder()));
  const proxy = await started(forwardProxy(s3.port));
  const HTTP_PROXY = proxy.url.replace('//', '//me:p%40ss@');
  await expectToWork({ HTTP_PROXY, AWS_ENDPOINT_URL: s3.url, NO_PROXY: '127.0.0.1' });
  expect(proxy.seen).toEqual([]);
  await expectToWork({ HTTP_PROXY, AWS_ENDPOINT_URL: 'http://s3.test' });
  expect(proxy.seen).toContainEqual({ method: 'PUT', host: 's3.test', login: LOGIN });
});

test('a CA bundle is trusted, directly and through HTTPS_PROXY', async ({ skip }) => {
  const directory = temporaryFolder();
  const [keyPath, AWS_CA_BUNDLE] = [join(directory, 'key.pem'), join(directory, 'ca.pem')];
  const request = 'req -x509 -nodes -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -subj /CN=s3.test';
  const names = ['-addext', 'subjectAltName=DNS:s3.test,IP:127.0.0.1'];
  const { error } = spawnSync('openssl', [
    ...request.split(' '),
    ...names,
    '-keyout',
    keyPath,
    '-out',
    AWS_CA_BUNDLE,
  ]);
  skip(Boolean(error) && !FULL_RUN, 'openssl was not found');
  const s3 = await started(fakeS3(directory));
  const front = await started(
    tlsFront(s3.port, { key: readFileSync(keyPath), cert: readFileSync(AWS_CA_BUNDLE) }),
  );
  const direct = { AWS_ENDPOINT_URL: `https://127.0.0.1:${front.port}` };
  await expect(open(direct).list()).rejects.toThrow(/self.signed certificate/);
  await expectToWork({ ...direct, AWS_CA_BUNDLE });

  const proxy = await started(forwardProxy(front.port));
  const proxied = {
    AWS_ENDPOINT_URL: 'https://s3.test',
    HTTPS_PROXY: proxy.url.replace('//', '//me:p%40ss@'),
  };
  await expect(open(proxied).list()).rejects.toThrow(/self.signed certificate/);
  await expectToWork({ ...proxied, AWS_CA_BUNDLE });
  expect(proxy.seen).toContainEqual({ method: 'CONNECT', host: 's3.test', login: LOGIN });
});

test('a CA bundle that is missing or holds no certificate is refused', () => {
  const AWS_CA_BUNDLE = join(temporaryFolder(), 'ca.pem');
  expect(() => open({ AWS_CA_BUNDLE })).toThrow(/cannot read the CA bundle .*ca\.pem/);
  writeFileSync(AWS_CA_BUNDLE, 'text');
  expect(() => open({ AWS_CA_BUNDLE })).toThrow(/holds no certificate/);
});

test('a connection attempt can be allowed more than a second', () => {
  allowSlowConnections();
  expect(getDefaultAutoSelectFamilyAttemptTimeout()).toBeGreaterThan(1000);
});
