import { inspect } from 'node:util';
import { gzipSync } from 'node:zlib';
import { expect, onTestFinished, test } from 'vitest';
import { join, split } from '../../bindings/index.js';
import { httpStore } from '../../bindings/stores/index.js';
import { httpServer } from '../servers/loopback.js';
import { seeded } from '../support/random.js';
import { expectBytes, failure, indices } from '../support/shards.js';

const DATA = seeded(1).bytes(300_000);

/** Answers a request for a range. `alter` may change the reply first. */
function sendRange(request, response, bytes, alter = () => {}) {
  const [first, last] = /(\d+)-(\d+)/.exec(request.headers.range)?.slice(1).map(Number) ?? [];
  if (first === undefined) return response.end(bytes);
  if (first >= bytes.length) return response.writeHead(416).end();
  const reply = { start: first, end: Math.min(last + 1, bytes.length), headers: { etag: '"1"' } };
  alter(reply);
  const { start, end, headers, breakAfter = Infinity } = reply;
  response.writeHead(206, { 'content-range': `bytes ${start}-${end - 1}/${bytes.length}`, ...headers });
  if (end - start <= breakAfter) return response.end(bytes.subarray(start, end));
  response.write(bytes.subarray(start, start + breakAfter), () => setTimeout(() => response.destroy(), 20));
}

async function start(handler) {
  const server = await httpServer(handler);
  onTestFinished(server.close);
  return server.url;
}

async function fileAt(handler) {
  const store = httpStore(`${await start(handler)}/f`);
  const [file] = await store.list();
  return { file, traffic: store.traffic };
}

const altered = (alter) => fileAt((request, response) => sendRange(request, response, DATA, alter));

const expectRange = async (file, offset, length) =>
  expectBytes(await file.read(offset, length), DATA.subarray(offset, offset + length));

test('a set is decoded from URLs, by ranges, through a redirect', async () => {
  const shards = await split(DATA, { code: 'rs', n: 5, k: 3 });
  const url = await start((request, response) => {
    if (request.url.startsWith('/moved')) response.writeHead(302, { location: request.url.slice(6) }).end();
    else sendRange(request, response, shards[request.url.at(-1)]);
  });
  const stores = [0, 3, 4].map((index) => httpStore(`${url}/moved/a%20b+%C3%A9.${index}`));
  const files = (await Promise.all(stores.map((store) => store.list()))).flat();
  expect(files.map(({ name }) => name)).toEqual(['a b+é.0', 'a b+é.3', 'a b+é.4']);
  expectBytes(await join(files), DATA);
  expect(stores[0].write).toBeUndefined();
});

test.each([
  ['with its length', (_, response) => response.end(DATA)],
  ['in chunks', (_, response) => response.write(DATA, () => response.end())],
  [
    'compressed',
    (_, response) => response.writeHead(200, { 'content-encoding': 'gzip' }).end(gzipSync(DATA)),
  ],
])('a server that ignores Range, and sends the file %s, is read in one pass', async (_, handler) => {
  const { file, traffic } = await fileAt(handler);
  expect(file.size).toBe(DATA.length);
  await expectRange(file, DATA.length - 100, 100);
  const before = traffic.requests;
  await Promise.all(indices(30).map((at) => expectRange(file, at * 10_000 + 7, 9000)));
  expect(traffic.requests - before).toBe(1);
  await expectRange(file, 5, 5);
  file.close();
});

test.each([
  [
    'shorter than was asked',
    (reply) => Object.assign(reply, { end: Math.min(reply.end, reply.start + 10_000) }),
  ],
  ['that break off', (reply) => Object.assign(reply, { breakAfter: 10_000 })],
  ['that start too early', (reply) => Object.assign(reply, { start: reply.start & ~4095 })],
  ['that end too late', (reply) => Object.assign(reply, { end: DATA.length })],
  ['whose Content-Range is hidden', (reply) => Object.assign(reply.headers, { 'content-range': '' })],
])('ranges %s give the right bytes', async (_, alter) => {
  const { file } = await altered(alter);
  expect(file.size).toBe(DATA.length);
  await expectRange(file, 5000, 100_000);
});

test.each([
  [/from 5001, not from 5000/, (reply) => reply.start++],
  [/compressed copy/, (reply) => Object.assign(reply.headers, { 'content-encoding': 'br' })],
  [/replaced/, (reply) => Object.assign(reply.headers, { etag: '"2"' })],
  [/replaced/, (reply) => Object.assign(reply.headers, { 'content-range': 'bytes 5000-5009/6000' })],
])('other bytes than those asked are refused: %s', async (message, alter) => {
  const { file } = await altered((reply) => reply.start > 0 && alter(reply));
  await expect(file.read(5000, 10)).rejects.toMatchObject({
    code: 'FAILED',
    reason: expect.stringMatching(message),
  });
});

test('reads of one file overlap, and one that is retried does not hold up the others', async () => {
  const waiting = [];
  const { file, traffic } = await fileAt((request, response) => {
    if (request.headers.range === 'bytes=0-0' || waiting.length === 8)
      return sendRange(request, response, DATA);
    // No read is answered until all eight have arrived.
    if (waiting.push([request, response]) < 8) return;
    waiting[0][1].destroy();
    for (const pair of waiting.slice(1).reverse()) sendRange(...pair, DATA);
  });
  await Promise.all(indices(8).map((at) => expectRange(file, at * 30_000, 40_000)));
  expect(traffic.requests).toBe(1 + 8 + 1);
});

test('Retry-After is waited out', async () => {
  const times = [];
  await fileAt((request, response) => {
    if (times.push(performance.now()) === 1) response.writeHead(429, { 'retry-after': '1' }).end();
    else sendRange(request, response, DATA);
  });
  expect(times[1] - times[0]).toBeGreaterThan(990);
});

test('a read that is given up hangs up', async () => {
  let hungUp;
  const { file } = await fileAt((request, response) => {
    if (request.headers.range === 'bytes=0-0') return sendRange(request, response, DATA);
    hungUp = new Promise((resolve) => response.on('close', resolve));
    response.writeHead(206).write('x');
  });
  const controller = new AbortController();
  const options = {
    signal: controller.signal,
    onActivity: () => setTimeout(() => controller.abort(new Error('enough'))),
  };
  await expect(file.read(0, 10, options)).rejects.toThrow('enough');
  await hungUp;
});

test('a password and a query are sent, and never shown', async () => {
  const seen = [];
  const url = await start((request, response) => {
    seen.push(request.url, request.headers.authorization, request.headers['x-own']);
    response.writeHead(403).end(request.url);
  });
  const address = `${url.replace('//', '//me:s%40cret@')}/f?Signature=s%2Bcret`;
  const store = httpStore(address, { headers: { 'x-own': '1' } });
  const denied = await failure(store.list);
  expect(seen).toEqual(['/f?Signature=s%2Bcret', `Basic ${btoa('me:s@cret')}`, '1']);
  expect([denied.code, denied.message]).toEqual(['DENIED', `${url}/f: the server answered HTTP 403`]);

  const fetch = (asked) =>
    Promise.reject(Object.assign(new Error(`cannot get ${asked}`), { code: 'ENOTFOUND' }));
  const failed = await failure(httpStore(address, { fetch }).list);
  const refused = await failure(() => httpStore('http://me:s@cret@[/f?Signature=s%2Bcret'));
  expect([failed.code, refused.name]).toEqual(['UNREACHABLE', 'RangeError']);
  expect(inspect([denied, failed, refused, store, store.locate('f')], { depth: 9 })).not.toContain('cret');
});
