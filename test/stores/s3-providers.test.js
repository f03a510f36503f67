// The S3 store against the ways in which providers and networks differ, played by the mock or an injected fetch.
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { configuredFetch } from '../../bindings/node/network.js';
import { StoreClient } from '../../bindings/stores/client.js';
import { decodeFromStores, encodeToStores, StoreError, s3Store } from '../../bindings/stores/index.js';
import { redirectTarget } from '../../bindings/stores/s3/endpoint.js';
import { BUDGET_BYTES, PartBudget } from '../../bindings/stores/s3/part-sizes.js';
import { expectFile, MIB, namesIn, put } from '../servers/contract.js';
import { fakeS3, s3Error } from '../servers/fake-s3.js';
import { forwardProxy } from '../servers/loopback.js';
import { temporaryFolder } from '../support/folders.js';
import { seeded } from '../support/random.js';
import { FULL_RUN } from '../support/scale.js';
import { expectBytes, failure, indices } from '../support/shards.js';

const credentials = { accessKeyId: 'the-key-id', secretAccessKey: 'secret' };
const SMALL = seeded(1).bytes(1000);
const CODE = { code: 'rs', n: 2, k: 1 };
/** Its period is a prime, so parts that changed places would show. */
const pattern = (length) => Buffer.alloc(length, seeded(2).bytes(65_521));

async function setUp(quirks = {}, options = {}) {
  const s3 = await fakeS3(temporaryFolder());
  onTestFinished(s3.close);
  s3.quirks = quirks;
  return { s3, store: s3Store({ endpoint: s3.url, bucket: 'bkt', credentials, ...options }) };
}

async function refuse({ request, response }, status, body, headers) {
  await request.toArray();
  return response.writeHead(status, headers).end(body);
}

async function expectDecoded(store, data) {
  const chunks = [];
  await decodeFromStores([store], { write: (chunk) => chunks.push(chunk) });
  expectBytes(Buffer.concat(chunks), data);
}

describe('an outage', () => {
  test.each([
    ['503', (call) => refuse(call, 503, s3Error('SlowDown'))],
    ['520', (call) => refuse(call, 520, '<html>Unknown error</html>')],
    ['resets', ({ response }) => response.destroy()],
  ])('of %s during an upload is retried more than five times', async (_, fault) => {
    const { s3, store } = await setUp();
    // A short `retryFor` makes the pauses short, and with the clock stopped it never runs out.
    vi.spyOn(performance, 'now').mockReturnValue(0);
    onTestFinished(() => vi.restoreAllMocks());
    let left = 8;
    s3.fault = (call) => call.operation === 'part' && left-- > 0 && fault(call);
    await put(store, 'f', SMALL, { retryFor: 20 });
    await expectFile(store, 'f', SMALL);
  });

  test.runIf(FULL_RUN)('of 8 s does not end an encode', async () => {
    const { s3, store } = await setUp();
    let end;
    s3.fault = (call) => {
      if (call.operation === 'part') end ??= performance.now() + 8000;
      return performance.now() < end && refuse(call, 503, s3Error('SlowDown'));
    };
    await encodeToStores(SMALL, [store], CODE, { name: 'f' });
    await expectDecoded(store, SMALL);
  });

  test("that outlasts the timeout is reported with the server's reason", async () => {
    const { s3, store } = await setUp();
    s3.fault = (call) => call.operation === 'part' && refuse(call, 503, s3Error('SlowDown'));
    await expect(encodeToStores(SMALL, [store], CODE, { name: 'f', timeout: 1000 })).rejects.toThrow(
      /503 SlowDown/,
    );
    expect(s3.uploads.size).toBe(0);
  });

  test('of DNS is transient only for a host that has been reached', async () => {
    const notFound = () => Promise.reject(Object.assign(new Error('no such host'), { code: 'ENOTFOUND' }));
    const listing = async () => new Response('<ListBucketResult></ListBucketResult>');
    const fetch = vi.fn(listing).mockImplementationOnce(notFound);
    const store = s3Store({ bucket: 'bkt', fetch });
    await expect(store.list()).rejects.toMatchObject({ code: 'UNREACHABLE', transient: false });
    await store.list();
    fetch.mockImplementationOnce(notFound);
    expect(await store.list()).toEqual([]);
  });

  test('opens the circuit breaker, which one bad object does not', async () => {
    const client = new StoreClient({ name: 's', list: () => [] }, 30_000);
    const work = vi.fn(() =>
      sleep(1).then(() => Promise.reject(new StoreError('FAILED', 's', 'HTTP 503', { transient: true }))),
    );
    const read = (file) => failure(() => client.call(work, undefined, file));
    const [bad, other] = [{}, {}];
    for (const file of [bad, bad, bad]) await read(file);
    await Promise.all([client.list(), read(bad), read(other)]);
    for (const file of [bad, other]) await read(file);
    expect(work).toHaveBeenCalledTimes(7);
    expect((await read({})).reason).toBe('HTTP 503');
    expect(work).toHaveBeenCalledTimes(7);
  });
});

describe('parts', () => {
  test('overlap, four at most, and may finish in any order', async () => {
    const { s3, store } = await setUp({ equalParts: true });
    const held = [];
    s3.fault = ({ operation }) =>
      operation === 'part' && held.length < 4 && new Promise((release) => held.push(release));
    const data = pattern(26 * MIB);
    const written = put(store, 'f', data);
    await vi.waitFor(() => expect(held).toHaveLength(4), { timeout: 20_000 });
    await sleep(50);
    expect(s3.log.filter((operation) => operation === 'part')).toHaveLength(4);
    for (const release of held.toReversed()) await sleep(10).then(() => release(false));
    await written;
    await expectFile(store, 'f', data);
  });

  test('a part that fails in the background keeps the file from appearing', async () => {
    const { s3, store } = await setUp();
    s3.fault = (call) =>
      call.request.url.includes('partNumber=1&') && refuse(call, 403, s3Error('AccessDenied'));
    const sink = store.write('f');
    await sink.write(pattern(5 * MIB + 1));
    await expect(sink.close()).rejects.toMatchObject({ code: 'DENIED' });
    await expect(sink.close()).rejects.toMatchObject({ code: 'DENIED' });
    await expect(sink.write(SMALL)).rejects.toMatchObject({ code: 'DENIED' });
    await sink.abort();
    expect([s3.objects.size, s3.uploads.size]).toEqual([0, 0]);
  });

  test('share one budget, whatever the number of uploads', () => {
    const budget = new PartBudget();
    const uploads = indices(40).map(() => ({}));
    const allowed = uploads.map((upload) => {
      budget.enter(upload, 5 * MIB);
      return budget.partsPerUpload;
    });
    expect([6, 10, 14, 17, 40].map((count) => allowed[count - 1])).toEqual([4, 3, 2, 1, 1]);
    expect(allowed.filter((parts, at) => parts > 1 && parts * (at + 1) * 5 * MIB > BUDGET_BYTES)).toEqual([]);
    for (const upload of uploads.slice(1)) budget.leave(upload);
    expect(budget.partsPerUpload).toBe(4);
  });

  test("beyond the provider's limit, the error names the setting that cures it", async () => {
    const { s3, store } = await setUp({ maxParts: 1 });
    const data = pattern(5 * MIB + 1);
    await expect(put(store, 'f', data)).rejects.toThrow(/InvalidArgument.*s3\.multipart_chunksize.*partSize/);
    await put(s3Store({ endpoint: s3.url, bucket: 'bkt', partSize: 6 * MIB }), 'f', data);
    await expectFile(store, 'f', data);
  });
});

describe('completing an upload', () => {
  test('falls back where preconditions are not implemented, and still refuses a name that is taken', async () => {
    const { store } = await setUp({ noPreconditions: true });
    await put(store, 'f', SMALL);
    await store.write('empty').close();
    await expect(put(store, 'f', Buffer.from('x'))).rejects.toMatchObject({ code: 'EXISTS' });
    await expectFile(store, 'f', SMALL);
  });

  test('happens once, so closing again after a failure does not write an empty file', async () => {
    const { s3, store } = await setUp();
    s3.fault = (call) => call.operation === 'put' && refuse(call, 403, s3Error('AccessDenied'));
    const sink = store.write('f');
    await sink.write(SMALL);
    await expect(sink.close()).rejects.toMatchObject({ code: 'DENIED' });
    s3.fault = undefined;
    await expect(sink.close()).rejects.toMatchObject({ code: 'DENIED' });
    expect(s3.objects.size).toBe(0);
  });

  test('may be silent for longer than the timeout if the object is large, but not if it is small', async () => {
    const { s3, store } = await setUp();
    s3.fault = ({ operation }) => operation === 'complete' && sleep(1300, false);
    const encode = (data, name) => encodeToStores(data, [store], CODE, { name, timeout: 800 });
    const data = pattern(4 * MIB);
    await encode(data, 'large');
    await expectDecoded(store, data);
    if (FULL_RUN) await expect(encode(SMALL, 'small')).rejects.toMatchObject({ code: 'TIMED_OUT' });
  });

  test('waits for the object if the connection is cut while the server works on', async () => {
    const { s3, store } = await setUp();
    let finish;
    s3.fault = async (call) => {
      if (call.operation === 'head' && finish) setTimeout(finish, 50);
      if (call.operation !== 'complete') return false;
      if (finish) return refuse(call, 404, s3Error('NoSuchUpload'));
      await call.serve();
      const object = s3.objects.get('bkt/f');
      s3.objects.delete('bkt/f');
      finish = () => s3.objects.set('bkt/f', object);
      return call.response.destroy();
    };
    const data = pattern(4 * MIB);
    await put(store, 'f', data);
    await expectFile(store, 'f', data);
  });
});

describe('replacing a set', () => {
  test('copies nothing, so versioning keeps each old shard once', async () => {
    const { s3, store } = await setUp({ noPartCopy: true });
    s3.fault = (call) =>
      call.request.headers['x-amz-copy-source'] && refuse(call, 501, s3Error('NotImplemented'));
    for (const length of [10, 20, 30])
      await encodeToStores(SMALL.subarray(0, length), [store], CODE, { name: 'f', overwrite: true });
    await expectDecoded(store, SMALL.subarray(0, 30));
    expect(await namesIn(store)).toEqual(['f.0.shard', 'f.1.shard']);
    expect(s3.hiddenVersions.filter((key) => key.endsWith('.shard'))).toHaveLength(4);
  });

  test.runIf(FULL_RUN).each([
    [{ noPartCopy: true }, 0],
    [{ maxCopyBytes: 128 * MIB }, 2],
  ])('a large object is renamed under %j', async (quirks, parts) => {
    const { s3, store } = await setUp(quirks);
    const data = pattern(129 * MIB);
    await put(store, 'f', data);
    s3.log.length = 0;
    await store.rename('f', 'g');
    expect(s3.log.filter((operation) => operation === 'part')).toHaveLength(parts);
    await expectFile(store, 'g', data);
  });
});

describe('a request is corrected from the reply', () => {
  const signedAt = ({ headers }) =>
    Date.parse(headers['x-amz-date'].replace(/(....)(..)(..T..)(..)/, '$1-$2-$3:$4:'));

  test.each([
    ['list', 20],
    ['head', -20],
  ])('of %s, for a clock that is %d minutes off', async (first, minutes) => {
    const { s3, store } = await setUp();
    await put(store, 'f', SMALL);
    let refusals = 0;
    s3.fault = (call) => {
      const now = Date.now() + minutes * 60_000;
      if (Math.abs(signedAt(call.request) - now) < 15 * 60_000) return false;
      refusals++;
      return refuse(call, 403, s3Error('RequestTimeTooSkewed'), { date: new Date(now).toUTCString() });
    };
    // A refused HEAD must not pass for a free name.
    if (first === 'head') await expect(store.write('f').close()).rejects.toMatchObject({ code: 'EXISTS' });
    await expectFile(store, 'f', SMALL);
    expect(refusals).toBe(1);
  });

  test('for a 307 that names no region', async () => {
    const [front, back] = [await setUp(), await setUp()];
    front.s3.fault = (call) =>
      refuse(call, 307, s3Error('TemporaryRedirect'), { location: back.s3.url + call.request.url });
    const data = pattern(200_000);
    await put(front.store, 'a b+é', data);
    await expectFile(front.store, 'a b+é', data);
    expect([front.s3.objects.size, back.s3.objects.size]).toEqual([0, 1]);

    back.s3.fault = (call) => refuse(call, 307, '', { location: front.s3.url + call.request.url });
    await expect(front.store.list()).rejects.toThrow(/307.*redirect was not followed/);
  });

  test.each([
    ['https://b.s3-x.service.test/k', 'https://b.s3-x.service.test/k?q=1'],
    ['http://b.s3.service.test/k', undefined],
    ['https://b.s3.other.test/k', undefined],
    ['/login', undefined],
    ['https://[', undefined],
  ])('a redirect to %s leads to %s', (location, target) => {
    expect(redirectTarget('https://b.s3.service.test/k?q=1', location)).toBe(target);
  });

  test('for keys that expire shortly before they are renewed', async () => {
    let accessKeyId = 'old';
    const { s3, store } = await setUp({}, { credentials: () => ({ ...credentials, accessKeyId }) });
    s3.fault = (call) => {
      if (!call.request.headers.authorization.includes('=old/')) return false;
      setTimeout(() => (accessKeyId = 'new'), 30);
      return refuse(call, 400, s3Error('ExpiredToken'));
    };
    expect(await store.list()).toEqual([]);
  });
});

describe('addresses', () => {
  test('a provider that takes only virtual hosts works with addressingStyle, which the error names', async () => {
    const { s3, store } = await setUp({ virtualHostOnly: true });
    await expect(store.list()).rejects.toThrow(/s3\.addressing_style to virtual.*addressingStyle/);
    const proxy = await forwardProxy(s3.port);
    onTestFinished(proxy.close);
    const fetch = configuredFetch({ HTTP_PROXY: proxy.url });
    const hosted = s3Store({
      endpoint: 'http://s3.test',
      bucket: 'bkt',
      addressingStyle: 'virtual',
      credentials,
      fetch,
    });
    await put(hosted, 'f', SMALL);
    await hosted.rename('f', 'g');
    await expectFile(hosted, 'g', SMALL);
  });

  test.each([
    [{ fips: true }, 'https://bkt.s3-fips.us-east-1.amazonaws.com/'],
    [{ dualStack: true, region: 'cn-north-1' }, 'https://bkt.s3.dualstack.cn-north-1.amazonaws.com.cn/'],
    [{ fips: true, dualStack: true }, 'https://bkt.s3-fips.dualstack.us-east-1.amazonaws.com/'],
    [{ region: 'eusc-de-east-1' }, 'https://bkt.s3.eusc-de-east-1.amazonaws.eu/'],
    [{ addressingStyle: 'path' }, 'https://s3.us-east-1.amazonaws.com/bkt/'],
    [{ addressingStyle: 'virtual', endpoint: 'https://x.test:9/base/' }, 'https://bkt.x.test:9/base/'],
    [{ addressingStyle: 'virtual', endpoint: 'https://x.test', bucket: 'a.b' }, 'https://x.test/a.b/'],
    [{ addressingStyle: 'virtual', endpoint: 'http://127.0.0.1' }, 'http://127.0.0.1/bkt/'],
    [{ fips: true, dualStack: true, endpoint: 'https://x.test' }, 'https://x.test/bkt/'],
  ])('%j gives %s', async (options, url) => {
    const fetch = vi.fn(async () => new Response('<ListBucketResult></ListBucketResult>'));
    await s3Store({ bucket: 'bkt', ...options, fetch }).list();
    expect(fetch.mock.calls[0][0].split('?')[0]).toBe(url);
  });
});

describe('what is not supported is named', () => {
  test.each([
    ['shards--usw2-az1--x-s3', /S3 Express.*rclone:/],
    ['arn:aws:s3:us-east-1:1:accesspoint', /an ARN.*rclone:/],
  ])('the bucket %s', (bucket, message) => {
    expect(() => s3Store({ bucket, fetch: vi.fn() })).toThrow(message);
  });

  test.each([
    [403, 'AccessDenied', 'x'.repeat(500), /requester-pays.*SSE.*storage-class.*rclone:/],
    [403, 'InvalidObjectState', '', /archive storage class/],
    [
      400,
      'InvalidRequest',
      'A checksum is required with Object Lock parameters',
      /Object Lock is not.*rclone:/,
    ],
    [400, 'InvalidRequest', 'It was stored using a form of Server Side Encryption.', /SSE-C.*rclone:/],
  ])('after %d %s', async (status, code, message, advice) => {
    const fetch = async () => new Response(s3Error(code, message), { status });
    await expect(s3Store({ bucket: 'bkt', fetch }).list()).rejects.toThrow(advice);
  });
});
