// The S3 store against a stand-in that can be made to fail. test/servers/s3.test.js has it meet a real server.
import { inspect } from 'node:util';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { s3Store } from '../../bindings/stores/index.js';
import { firstPartSize, partSizeAfter } from '../../bindings/stores/s3/part-sizes.js';
import { expectFile, MIB, namesIn, put } from '../servers/contract.js';
import { fakeS3, s3Error } from '../servers/fake-s3.js';
import { freePort } from '../servers/loopback.js';
import { temporaryFolder } from '../support/folders.js';
import { seeded } from '../support/random.js';
import { failure, indices } from '../support/shards.js';

const credentials = { accessKeyId: 'the-key-id', secretAccessKey: 'the-secret', sessionToken: 'the-token' };
const SMALL = seeded(1).bytes(1000);
const LARGE = seeded(2).bytes(5 * MIB + 1000);

async function setUp(options) {
  const s3 = await fakeS3(temporaryFolder());
  onTestFinished(s3.close);
  const store = s3Store({ endpoint: s3.url, bucket: 'b', prefix: 'a +%é/p', credentials, ...options });
  /** The next requests for `operation` meet these faults, one each. */
  const fail = (operation, ...faults) => {
    s3.fault = async (call) => {
      const fault = call.operation === operation && faults.shift();
      if (fault) await fault(call);
      return fault;
    };
  };
  return { s3, store, fail };
}

const reply =
  (status, body) =>
  async ({ request, response }) => {
    await request.toArray();
    response.writeHead(status).end(body);
  };
const loseReply = async ({ serve, response }) => {
  await serve();
  response.destroy();
};
const count = (s3, operation) => s3.log.filter((name) => name === operation).length;
const EMPTY_LISTING = '<ListBucketResult></ListBucketResult>';

describe('listing', () => {
  test('goes past 1,000 keys, and keeps to its own folder', async () => {
    const { s3, store } = await setUp({ prefix: 'p' });
    const names = indices(2500)
      .map((at) => `f ${at}`)
      .sort();
    for (const key of [...names.map((name) => `p/${name}`), 'p/', 'p/sub/f', 'p2/f', 'p']) {
      s3.objects.set(`b/${key}`, { parts: [], etag: '"e"' });
    }
    expect(await namesIn(store)).toEqual(names);
    expect(store.traffic.requests).toBe(3);
    const hinted = (await store.list({ prefix: 'f 249', names: ['f 247'] })).map(({ name }) => name);
    expect(hinted).toEqual(names.filter((name) => name.startsWith('f 24')));
  });

  test('takes neither a page that is cut off nor a web page for an empty store', async () => {
    const { store, fail } = await setUp();
    await put(store, 'f', SMALL);
    fail('list', reply(200, '<ListBucketResult><Name>b</Name>'), reply(200, '<html>Log in</html>'));
    expect(await namesIn(store)).toEqual(['f']);
    fail('list', reply(200, '<ListBucketResult><IsTruncated>true</IsTruncated></ListBucketResult>'));
    await expect(store.list()).rejects.toThrow(/no way to the next page/);
  });

  test('tells a missing bucket from an empty one', async () => {
    const { store } = await setUp({ bucket: 'missing' });
    await expect(store.list()).rejects.toMatchObject({
      code: 'NOT_FOUND',
      reason: expect.stringContaining('NoSuchBucket'),
    });
  });
});

describe('what is transient is tried again', () => {
  test.each([
    ['start', '503', reply(503, s3Error('SlowDown'))],
    ['start', 'a lost reply', loseReply],
    ['part', 'a timeout, which S3 sends as 400', reply(400, s3Error('RequestTimeout'))],
    ['part', 'a broken connection', ({ response }) => response.destroy()],
    [
      'complete',
      'an error inside a 200 reply',
      reply(200, `<?xml version="1.0"?>\n  \n${s3Error('InternalError')}`),
    ],
    ['complete', 'a 200 reply of only spaces', reply(200, '   ')],
    ['complete', 'a lost reply', loseReply],
    ['complete', 'a refusal of If-None-Match', reply(501, s3Error('NotImplemented'))],
    ['get', '500 from a proxy', reply(500, 'oops')],
  ])('%s meets %s', async (operation, _, fault) => {
    const { s3, store, fail } = await setUp();
    const data = operation === 'part' ? LARGE : SMALL;
    fail(operation, fault);
    await put(store, 'f', data);
    await expectFile(store, 'f', data);
    expect(count(s3, operation)).toBe(operation === 'part' ? 3 : 2);
    expect(s3.uploads.size).toBe(0);
  });

  test('with growing pauses, and not for ever', async () => {
    const { store, fail } = await setUp();
    const times = [];
    const slowDown = (call) => {
      times.push(performance.now());
      return reply(503, s3Error('SlowDown', 'Reduce it.'))(call);
    };
    fail('list', ...Array(9).fill(slowDown));
    await expect(store.list()).rejects.toThrow(
      `${store.name}: cannot list it: HTTP 503 SlowDown: Reduce it.`,
    );
    expect(times).toHaveLength(5);
    expect(times[4] - times[3]).toBeGreaterThan(750);
  });
});

describe('no unfinished upload is left', () => {
  test.each([
    ['part', 'FULL', reply(403, s3Error('QuotaExceeded'))],
    ['part', 'DENIED', reply(403, s3Error('AccessDenied'))],
    ['part', 'FAILED', reply(200, '')],
    ['complete', 'FAILED', reply(200, s3Error('InvalidPart'))],
  ])('when %s ends in %s', async (operation, code, fault) => {
    const { s3, store, fail } = await setUp();
    fail(operation, fault);
    await expect(put(store, 'f', SMALL)).rejects.toMatchObject({ code });
    expect([count(s3, operation), s3.uploads.size, s3.objects.size]).toEqual([1, 0, 0]);
  });

  test.each(['start', 'part', 'complete'])('when the signal fires during %s', async (operation) => {
    const { s3, store, fail } = await setUp();
    const controller = new AbortController();
    fail(operation, async ({ serve, response }) => {
      if (operation === 'complete') await serve();
      controller.abort(new Error('enough'));
      if (operation === 'start') setTimeout(serve, 50, response);
    });
    await expect(put(store, 'f', SMALL, { signal: controller.signal })).rejects.toThrow('enough');
    expect([count(s3, operation), s3.uploads.size, s3.objects.size]).toEqual([1, 0, 0]);
  });

  test("after a killed run, once its file is written again; other files' uploads stay", async () => {
    const { s3, store } = await setUp();
    for (const name of ['f', 'f2']) {
      const sink = store.write(name);
      await sink.write(SMALL);
      await sink.prepare();
    }
    await put(store, 'f', SMALL);
    expect([...s3.uploads.values()].map(({ id }) => id)).toEqual(['b/a +%é/p/f2']);
  });
});

test('of two writers that race for a name, one wins, and the other leaves its file alone', async () => {
  const { store, fail } = await setUp();
  const sink = store.write('f');
  await sink.write(SMALL);
  fail('put', async ({ serve, response }) => {
    await put(store, 'f', Buffer.from('first'));
    await serve(response);
  });
  await expect(sink.close()).rejects.toMatchObject({ code: 'EXISTS' });
  await sink.abort();
  await expectFile(store, 'f', Buffer.from('first'));
});

describe('the limit of 10,000 parts', () => {
  const sizesFor = (sizeHint) =>
    indices(10_000).map((at) => partSizeAfter(at, firstPartSize(5 * MIB, sizeHint)));
  const total = (sizes) => sizes.reduce((sum, size) => sum + size, 0);

  test.each([1, 2 ** 30, 5e10, 2.5e12])('%d bytes go in equal parts, and twice as many still fit', (size) => {
    const sizes = sizesFor(size);
    expect(total(sizes.filter((part) => part === sizes[0]))).toBeGreaterThan(size);
    expect(total(sizes)).toBeGreaterThan(2 * size);
    expect(Math.min(...sizes)).toBeGreaterThanOrEqual(5 * MIB);
    expect(Math.max(...sizes)).toBeLessThanOrEqual(5 * 1024 * MIB);
  });

  test('a file of unknown length starts with the smallest parts, and may reach 700 GB', () => {
    expect(sizesFor(undefined)[8999]).toBe(5 * MIB);
    expect(total(sizesFor(undefined))).toBeGreaterThan(700e9);
  });

  test('the upload takes the size that the hint calls for', async () => {
    const { s3, store } = await setUp();
    await put(store, 'f', LARGE, { sizeHint: 1e11 });
    expect(count(s3, 'part')).toBe(1);
  });
});

describe('errors show no key', () => {
  const SECRETS = /the-key-id|the-secret|the-token/;

  test('when the server repeats them', async () => {
    const { store, fail } = await setUp();
    fail('list', (call) => {
      const { authorization, 'x-amz-security-token': token } = call.request.headers;
      return reply(403, s3Error('InvalidToken', `${token} ${authorization}`))(call);
    });
    const error = await failure(store.list);
    expect(error).toMatchObject({ code: 'DENIED', reason: expect.stringContaining('InvalidToken') });
    expect(inspect([error, store], { depth: 9 })).not.toMatch(SECRETS);
  });

  test('when nothing listens', async () => {
    const error = await failure(
      s3Store({ endpoint: `http://127.0.0.1:${await freePort()}`, bucket: 'b', credentials }).list,
    );
    expect(error).toMatchObject({
      code: 'UNREACHABLE',
      message: expect.stringMatching(/^http.*\/b: .*ECONNREFUSED/),
    });
    expect(inspect(error)).not.toMatch(SECRETS);
  });

  test.each([
    { credentials: { ...credentials, sessionToken: 'the-token\nx' } },
    { credentials: { accessKeyId: 'the-key-id' } },
    { endpoint: 'http://the-key-id:the-secret@127.0.0.1' },
    { endpoint: 'the-secret' },
    { prefix: 'a/../b' },
    { bucket: 'a/b' },
    { region: 'x.example/' },
    { partSize: MIB },
  ])('when the settings are refused: %j', async (options) => {
    const error = await failure(() => s3Store({ bucket: 'b', fetch: vi.fn(), ...options }));
    expect(error.message).toContain(Object.keys(options)[0]);
    expect(inspect(error)).not.toMatch(SECRETS);
  });
});

describe("Amazon's endpoints, through a fetch that goes nowhere", () => {
  test.each([
    [{ bucket: 'shards' }, 'https://shards.s3.us-east-1.amazonaws.com/?'],
    [{ bucket: 'my.shards', region: 'eu-west-3' }, 'https://s3.eu-west-3.amazonaws.com/my.shards/?'],
    [{ bucket: 'shards', region: 'cn-north-1' }, 'https://shards.s3.cn-north-1.amazonaws.com.cn/?'],
  ])('%j', async (options, start) => {
    const fetch = vi.fn(async () => new Response(EMPTY_LISTING));
    await s3Store({ ...options, fetch }).list();
    const [[url, { headers, redirect }]] = fetch.mock.calls;
    expect([url.slice(0, start.length), headers.has('authorization'), redirect]).toEqual([
      start,
      false,
      'manual',
    ]);
  });

  test("the bucket's own region is followed, and credentials are asked for afresh", async () => {
    const fetch = vi.fn(async (url) =>
      url.includes('eu-north-1')
        ? new Response(EMPTY_LISTING)
        : new Response(s3Error('PermanentRedirect'), {
            status: 301,
            headers: { 'x-amz-bucket-region': 'eu-north-1' },
          }),
    );
    let asked = 0;
    await s3Store({
      bucket: 'shards',
      fetch,
      credentials: async () => ({ ...credentials, accessKeyId: `id${++asked}` }),
    }).list();
    expect(fetch.mock.calls[1][1].headers.get('authorization')).toMatch(
      /Credential=id2\/\d+\/eu-north-1\/s3/,
    );
  });
});
