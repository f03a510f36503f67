// Against Ceph's S3 gateway, which checks signatures. These tests share a file so that Ceph starts once.
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import * as library from '../../dist/stores.js';
import { useChromium } from '../browser/harness.js';
import { serve } from '../support/browser.js';
import { ROOT } from '../support/folders.js';
import { seeded } from '../support/random.js';
import { expectBytes, failure, indices } from '../support/shards.js';
import { commandIn, expectCommandRoundTrip, takeFrom } from './command.js';
import { expectFile, MIB, namesIn, ODD_NAMES, put, storeContract } from './contract.js';
import { useCeph } from './real.js';
import { ODD, ROUND_TRIP, roundTrip } from './round-trip.js';

const { httpStore, s3Store, encodeToStores, decodeFromStores, repairStores, verifyStores } = library;
const ceph = useCeph();

const storeIn = (bucket, prefix, options) =>
  s3Store({ endpoint: ceph.endpoint, credentials: ceph.credentials, bucket, prefix, ...options });
const unfinishedIn = async (bucket) =>
  (await ceph.admin(`${bucket}?uploads`)).match(/<Upload>/g)?.length ?? 0;

describe('the contract suite', () => {
  async function create() {
    const bucket = await ceph.bucket();
    const leftovers = async () => (await ceph.admin(`${bucket}?uploads`)).match(/<Upload>/g) ?? [];
    return { store: storeIn(bucket, `${ODD}/x`), leftovers };
  }
  storeContract({ create, absent: () => storeIn('no-such-bucket', 'p'), largeBytes: 11 * MIB });
});

test('a set is reshaped in place, and a prefix under two names counts once', async () => {
  const bucket = await ceph.bucket();
  const stores = indices(4).map((at) => storeIn(bucket, `p${at}`));
  const data = seeded(3).bytes(100_000);
  await encodeToStores(data, stores.slice(0, 3), { code: 'rs', n: 3, k: 2 }, { name: 'f' });
  const { set } = await library.reshapeStores(stores, { code: 'rs', n: 4, k: 2 });
  const report = await verifyStores([...stores, storeIn(bucket, 'p0', { name: 'second name' })]);
  expect(report).toMatchObject({ set, superseded: [], missing: [], storesSurvived: 2 });
  expect(report.aliases).toEqual([{ name: 'second name', sameAs: stores[0].name }]);
});

describe('the store', () => {
  test('clears away the upload of a killed run', async () => {
    const bucket = await ceph.bucket();
    const store = storeIn(bucket, ODD);
    for (const name of ODD_NAMES) {
      const killed = store.write(name);
      await killed.write(Buffer.from('lost'));
      await killed.prepare();
      expect(await unfinishedIn(bucket)).toBe(1);
      await put(store, name, Buffer.from('kept'));
      expect(await unfinishedIn(bucket), name).toBe(0);
    }
  });

  test('lists past 1,000 keys', async () => {
    const store = storeIn(await ceph.bucket(), ODD);
    const names = indices(1010).map((at) => `${ODD} ${at}`);
    await Promise.all(
      indices(10).map(async (first) => {
        for (let at = first; at < names.length; at += 10)
          await store.write(names[at], { replace: true }).close();
      }),
    );
    expect(await namesIn(store)).toEqual(names.sort());
  });

  test.each(['a b+é', '%41'])('renames a large object under %s', async (prefix) => {
    const store = storeIn(await ceph.bucket(), prefix);
    const data = seeded(2).bytes(129 * MIB);
    await put(store, 'a+b', data);
    await store.rename('a+b', 'c d');
    await expectFile(store, 'c d', data);
    await store.remove('c d');
    expect(await namesIn(store)).toEqual([]);
  });

  test('names a wrong key and a missing bucket', async () => {
    const credentials = { ...ceph.credentials, secretAccessKey: 'wrong-secret' };
    const denied = await failure(storeIn(await ceph.bucket(), 'p', { credentials }).list);
    expect(denied).toMatchObject({
      code: 'DENIED',
      reason: 'cannot list it: HTTP 403 SignatureDoesNotMatch',
    });
    await expect(storeIn('missing').list()).rejects.toMatchObject({ code: 'NOT_FOUND' });
    await expect(put(storeIn('missing'), 'f', Buffer.from('x'))).rejects.toMatchObject({ code: 'NOT_FOUND' });
  });

  test('corrects a clock that is 20 minutes fast', async () => {
    const store = storeIn(await ceph.bucket(), 'p');
    const now = Date.now;
    vi.spyOn(Date, 'now').mockImplementation(() => now() + 20 * 60_000);
    onTestFinished(() => vi.restoreAllMocks());
    expect(await store.list()).toEqual([]);
    expect(store.traffic.requests).toBe(2);
  });

  test('with versioning, replacing a set leaves one hidden copy of each old shard', async () => {
    const bucket = await ceph.bucket();
    const body = '<VersioningConfiguration><Status>Enabled</Status></VersioningConfiguration>';
    await ceph.admin(`${bucket}?versioning`, { method: 'PUT', body });
    const stores = [storeIn(bucket, 'p')];
    for (const seed of [1, 2])
      await encodeToStores(
        seeded(seed).bytes(1000),
        stores,
        { code: 'rs', n: 3, k: 2 },
        { name: 'f', overwrite: true },
      );
    const versions = (await ceph.admin(`${bucket}?versions`)).match(/<Version>.*?<\/Version>/gs);
    expect(versions.filter((version) => version.includes('.shard<'))).toHaveLength(3 + 3);
    expect(await namesIn(stores[0])).toHaveLength(3);
  });

  test('is read through a presigned URL', async () => {
    const bucket = await ceph.bucket();
    const data = seeded(3).bytes(1000);
    await put(storeIn(bucket), 'f', data);
    const { url } = await ceph.client.sign(`${ceph.endpoint}/${bucket}/f`, { aws: { signQuery: true } });
    await expectFile(httpStore(url), 'f', data);
  });
});

async function prefixes(count, options) {
  const bucket = await ceph.bucket();
  const stores = indices(count).map((at) => storeIn(bucket, `${ODD}/${at}`, options));
  return { bucket, stores, addresses: indices(count).map((at) => `s3://${bucket}/${ODD}/${at}`) };
}

const throughProxy = () =>
  commandIn({
    AWS_ENDPOINT_URL: ceph.proxy.url,
    AWS_ACCESS_KEY_ID: ceph.credentials.accessKeyId,
    AWS_SECRET_ACCESS_KEY: ceph.credentials.secretAccessKey,
  });

describe('encode, lose, decode and repair', () => {
  test('by the library', async () => {
    const { bucket, stores } = await prefixes(4);
    expect(await roundTrip(library, stores, 12 * MIB)).toEqual(ROUND_TRIP);
    expect(await unfinishedIn(bucket)).toBe(0);
  });

  test('by the command, with one store under a profile of its own', async () => {
    const { bucket, stores, addresses } = await prefixes(4);
    const command = throughProxy();
    const { accessKeyId, secretAccessKey } = ceph.credentials;
    const profile = `[own]\nendpoint_url=${ceph.endpoint}\naws_access_key_id=${accessKeyId}\naws_secret_access_key=${secretAccessKey}`;
    mkdirSync(join(command.folder, '.aws'));
    writeFileSync(join(command.folder, '.aws/credentials'), profile);
    await expectCommandRoundTrip(command, addresses.with(1, `${addresses[1]}?profile=own`), stores);
    expect(await unfinishedIn(bucket)).toBe(0);
  });

  test('by the command, from presigned URLs, whose signatures it never shows', async () => {
    const bucket = await ceph.bucket();
    const data = seeded(9).bytes(100_000);
    await encodeToStores(data, [storeIn(bucket)], { code: 'rs', n: 4, k: 2 }, { name: 'f' });
    const signed = ['f.1.shard', 'f.3.shard', 'none'].map((name) =>
      ceph.client.sign(`${ceph.endpoint}/${bucket}/${name}`, { aws: { signQuery: true } }),
    );
    const urls = (await Promise.all(signed)).map(({ url }) => url);
    const command = commandIn({});
    await command.expectDecoded(data, urls);
    const { out, err } = await command.exits(1, 'verify', urls);
    const report = JSON.stringify(await command.exits(1, 'verify --json', urls));
    for (const said of [out + err, report]) {
      expect(said).toContain(`${bucket}/none`);
      expect(said).not.toMatch(/Signature|test-key/);
    }
  });
});

test('an encode that is interrupted leaves no unfinished upload', async () => {
  const { bucket, stores, addresses } = await prefixes(3);
  await throughProxy().interruptEncode(addresses, async () => expect(await unfinishedIn(bucket)).toBe(3));
  expect([await unfinishedIn(bucket), ...(await Promise.all(stores.map(namesIn))).flat()]).toEqual([0]);
});

describe('in Chromium', { timeout: 300_000 }, () => {
  const open = useChromium();
  const cors = (exposed) =>
    `<CORSConfiguration><CORSRule><AllowedOrigin>*</AllowedOrigin><AllowedHeader>*</AllowedHeader>
    ${['GET', 'HEAD', 'PUT', 'POST', 'DELETE'].map((name) => `<AllowedMethod>${name}</AllowedMethod>`).join('')}
    ${exposed.map((name) => `<ExposeHeader>${name}</ExposeHeader>`).join('')}</CORSRule></CORSConfiguration>`;

  /** The round trip in a page of another origin than the bucket, whose CORS rules expose these headers. */
  async function inPage(exposed, length) {
    const bucket = await ceph.bucket();
    if (exposed) await ceph.admin(`${bucket}?cors`, { method: 'PUT', body: cors(exposed) });
    const contents = "export * from 'shardmend/stores'; export * from './test/servers/round-trip.js';";
    const bundle = await build({
      stdin: { contents, resolveDir: ROOT },
      bundle: true,
      format: 'esm',
      write: false,
    });
    const site = await serve(ROOT, { routes: { '/app.js': bundle.outputFiles[0].text } });
    onTestFinished(site.close);
    const page = await open(site.url);
    const settings = JSON.stringify({ endpoint: ceph.endpoint, credentials: ceph.credentials, bucket });
    // As text, since Vitest would rewrite the `import()` in a function.
    const result = await page.evaluate(`import('/app.js').then((app) => {
      const stores = [0, 1, 2, 3].map((at) => app.s3Store({ ...${settings}, prefix: app.ODD + '/' + at }));
      return app.roundTrip(app, stores, ${length}).catch((error) => error.message);
    })`);
    expect(await unfinishedIn(bucket)).toBe(0);
    return result;
  }

  test('encode, lose, decode and repair', async () => {
    expect(await inPage(['ETag'], 12 * MIB)).toEqual(ROUND_TRIP);
  });

  test('CORS rules that will not do are named', async () => {
    expect(await inPage(undefined, 1000)).toMatch(/CORS rules that refuse it/);
    expect(await inPage([], 1000)).toMatch(/no ETag came back; CORS rules must expose it/);
  });
});

describe('what a proxy sees', { timeout: 300_000 }, () => {
  /** Labels are not data. */
  const LABEL_BYTES = 512;
  const data = () => seeded(10).bytes(64 * MIB);
  const empty = (stores) =>
    Promise.all(
      stores.map(async (store) => Promise.all((await namesIn(store)).map((name) => store.remove(name)))),
    );

  test('lrc rebuilds a shard from 5 with --no-scan', async () => {
    const { stores, addresses } = await prefixes(16);
    const command = throughProxy();
    await command.encode(data(), addresses, '--code lrc');
    const { name, bytes } = await takeFrom(stores[2]);
    ceph.proxy.take();
    await command.exits(0, 'repair --no-scan', addresses);
    const shards = ceph.proxy.take().received / bytes.length;
    process.stderr.write(`S3, lrc: ${shards.toFixed(3)} shards received\n`);
    expect(Math.abs(shards / 5 - 1)).toBeLessThan(0.03);
    await expectFile(stores[2], name, bytes);
    await empty(stores);
  });

  test.each([
    { code: 'rs', n: 20, k: 16 },
    { code: 'rs16', n: 20, k: 16 },
    { code: 'lrc' },
    { code: 'ag', n: 20, k: 10 },
    { code: 'clay', n: 14, k: 10 },
    { code: 'clay', n: 20, k: 16 },
    { code: 'msr', n: 20, k: 10 },
    { code: 'mbr', n: 14, k: 10 },
    { code: 'ramp', n: 6, k: 4, d: 5, privacy: 1 },
  ])('requests for decoding and verifying average at least 256 KiB for %j', async (code) => {
    const stores = [storeIn(await ceph.bucket(), 'p', { endpoint: ceph.proxy.url })];
    const input = data();
    const { n } = await encodeToStores(input, stores, code, { name: 'f' });
    const averages = {};
    async function measure(name, work) {
      ceph.proxy.take();
      await work();
      const ranges = ceph.proxy.take().ranges.filter((length) => length > LABEL_BYTES);
      averages[name] = Math.round(ranges.reduce((sum, length) => sum + length) / ranges.length / 1024);
    }
    async function decode() {
      const chunks = [];
      await decodeFromStores(stores, { write: (chunk) => chunks.push(chunk) });
      expectBytes(Buffer.concat(chunks), input);
    }
    const names = await namesIn(stores[0]);
    await measure('decode', decode);
    await stores[0].remove(names[0]);
    await measure('decode without one', decode);
    await stores[0].remove(names[n - 1]);
    await repairStores(stores, { scan: false, allowDisclosure: true });
    await measure('verify', () => verifyStores(stores));
    process.stderr.write(`S3, ${JSON.stringify(code)}: KiB a request ${JSON.stringify(averages)}\n`);
    expect(Object.entries(averages).filter(([, average]) => average < 256)).toEqual([]);
    await empty(stores);
  });
});
