// Each kind of Node input is read by `stream.pipeline` and by `splitStream`, and must have the same outcome.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import http2 from 'node:http2';
import net from 'node:net';
import { PassThrough, Readable, Stream, Writable } from 'node:stream';
import { buffer, text } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import zlib from 'node:zlib';
import tar from 'tar-stream';
import { describe, expect, onTestFinished, test } from 'vitest';
import { join, splitStream } from '../../bindings/index.js';
import { memorySink } from '../shards/support.js';
import { listen } from './loopback.js';
import {
  CODE,
  DATA,
  failureNamed,
  newPath,
  outcomeOf,
  PARTS,
  PREMATURE,
  testBesidePipeline,
  withAndWithoutHelpers,
} from './side-by-side.js';

/** Resolves to the bytes that `pipeline` read. With `failure`, the sink fails instead. */
async function byPipeline(input, failure) {
  const chunks = [];
  const write = (chunk, _, done) => done(void chunks.push(chunk));
  await pipeline(input, new Writable({ write, construct: (done) => done(failure) }));
  return Buffer.concat(chunks);
}

async function bySplitStream(input, failure) {
  const sinks = [memorySink(), memorySink(), memorySink()];
  const failing = failure && new Writable({ construct: (done) => done(failure) });
  await splitStream(input, [failing ?? sinks[0], ...sinks.slice(1)], CODE);
  return join(sinks.slice(1).map((sink) => sink.bytes()));
}

function fileOf(options) {
  const path = newPath();
  fs.writeFileSync(path, DATA);
  return fs.createReadStream(path, options);
}

/** A stream that gives some bytes, and then does `next`. */
function partial(next) {
  const input = new Readable({ read() {} });
  input.push(PARTS[0]);
  setTimeout(next, 5, input);
  return input;
}

/** A server's request, and the client's that it came from. */
async function upload(headers) {
  const server = http.createServer();
  const client = http.request({ ...(await listen(server)), method: 'PUT', agent: false, headers });
  client.on('error', () => {}).write(DATA);
  const [request, response] = await once(server, 'request');
  return { client, request, response };
}

async function download(respond) {
  const server = http.createServer((_, response) => respond(response));
  return (await once(http.get({ ...(await listen(server)), agent: false }), 'response'))[0];
}

const WORKING = {
  'a Readable': () => Readable.from(PARTS, { objectMode: false }),
  'a Readable of objects': () => Readable.from(PARTS),
  'a Readable that is paused': () => Readable.from(PARTS).pause(),
  'a Readable without autoDestroy': () => Readable.from(PARTS, { autoDestroy: false }),
  'the rest of a Readable': async () => {
    const input = new PassThrough().end(Buffer.concat([Buffer.from('head'), DATA]));
    await once(input, 'readable');
    input.read(4);
    return input;
  },
  'a Readable of a web stream': () => Readable.fromWeb(new Blob(PARTS).stream()),
  'a file': () => fileOf(),
  'a file without autoClose': () => {
    const input = fileOf({ autoClose: false });
    onTestFinished(() => input.destroy());
    return input;
  },
  gunzip: () => zlib.createGunzip().end(zlib.gzipSync(DATA, { level: 0 })),
  "a child's standard output": () => {
    const child = spawn('cat');
    child.stdin.on('error', () => {}).end(DATA);
    return child.stdout;
  },
  'a request': async () => {
    const { client, request } = await upload();
    client.end();
    return request;
  },
  'a response': () => download((response) => response.end(DATA)),
  'a tar entry': async () => {
    const [pack, extract] = [tar.pack(), tar.extract().on('error', () => {})];
    pack.entry({ name: 'data' }, DATA);
    pack.finalize();
    extract.end(await buffer(pack));
    return (await once(extract, 'entry'))[1];
  },
};

/** Inputs that fail, each with its expected error code. */
const FAILING = {
  'a Readable that fails partway': ['EIO', () => partial((input) => input.destroy(failureNamed('EIO')))],
  'a Readable that closes partway': [PREMATURE, () => partial((input) => input.destroy())],
  'a Readable that was destroyed before': [PREMATURE, () => Readable.from(PARTS).destroy()],
  'a file that is missing': ['ENOENT', () => fs.createReadStream(newPath())],
  'a file whose close fails': [
    'EIO',
    () => fileOf({ fs: { ...fs, close: (fd, done) => fs.close(fd, () => done(failureNamed('EIO'))) } }),
  ],
  'gunzip of a cut file': [
    'Z_BUF_ERROR',
    () => zlib.createGunzip().end(zlib.gzipSync(PARTS[2]).subarray(0, -20)),
  ],
  'a request that is cut off': [
    'ECONNRESET',
    async () => {
      const { client, request } = await upload({ 'content-length': 2 * DATA.length });
      client.destroy();
      return request;
    },
  ],
  'a response that is cut off': [
    'ECONNRESET',
    () => download((response) => response.write(DATA, () => response.destroy())),
  ],
};

async function run(make, read, failure) {
  const input = await make();
  let whole;
  const outcome = await outcomeOf(read(input, failure).then((bytes) => (whole = DATA.equals(bytes))));
  // A pipe closes by itself, sooner or later. A response is stopped through its request.
  const closesItself = input instanceof net.Socket && !failure;
  return { outcome, whole, stopped: closesItself || input.destroyed || input.req?.destroyed };
}

withAndWithoutHelpers(() => {
  testBesidePipeline(
    WORKING,
    FAILING,
    (make) => run(make, byPipeline),
    (make) => run(make, bySplitStream),
  );

  test.each(Object.entries(WORKING))('%s is released when a sink fails', async (_, make) => {
    const expected = await run(make, byPipeline, failureNamed('ENOSPC'));
    expect(expected.outcome).toBe('ENOSPC');
    expect(await run(make, bySplitStream, failureNamed('ENOSPC'))).toEqual(expected);
  });

  describe.each([
    ['pipeline', byPipeline],
    ['splitStream', bySplitStream],
  ])('after %s', (_, read) => {
    test('has failed on a request, the server can still answer', async () => {
      const { client, request, response } = await upload();
      expect(await outcomeOf(read(request, failureNamed('ENOSPC')))).toBe('ENOSPC');
      response.writeHead(507).end();
      expect((await once(client, 'response'))[0].statusCode).toBe(507);
    });

    test('has failed on an HTTP/2 request, the server can still answer', async () => {
      const server = http2.createServer();
      const { host, port } = await listen(server);
      const client = http2
        .connect(`http://${host}:${port}`)
        .on('error', () => {})
        .request({ ':method': 'PUT' });
      client.on('error', () => {}).write(DATA);
      const [request, response] = await once(server, 'request');
      expect(await outcomeOf(read(request, failureNamed('ENOSPC')))).toBe('ENOSPC');
      response.writeHead(507).end();
      expect((await once(client, 'response'))[0][':status']).toBe(507);
    });

    test('has read a socket to its end, an answer can still be written', async () => {
      const server = net.createServer({ allowHalfOpen: true });
      const client = net.connect(await listen(server)).end(DATA);
      const [socket] = await once(server, 'connection');
      expect(DATA.equals(await read(socket))).toBe(true);
      socket.end('stored');
      expect(await text(client)).toBe('stored');
    });
  });

  test('an input that fails while a sink hangs fails the call', async () => {
    const input = new Readable({ read: () => input.push(DATA) });
    const hung = { write: () => new Promise(() => setTimeout(() => input.destroy(failureNamed('EIO')), 20)) };
    expect(await outcomeOf(splitStream(input, [hung, { write() {} }, { write() {} }], CODE))).toBe('EIO');
  });
});

test('a legacy stream, which only emits events, gives every byte', async () => {
  const make = () => {
    const input = Object.assign(new Stream(), { readable: true });
    process.nextTick(() => {
      for (const part of PARTS) input.emit('data', part);
      input.emit('end');
    });
    return input;
  };
  for (const read of [byPipeline, bySplitStream]) expect(DATA.equals(await read(make()))).toBe(true);
});

test('unlike pipeline, a stream of text is refused, as its bytes may have been changed', async () => {
  await expect(bySplitStream(fileOf('utf8'))).rejects.toThrow(/each chunk of input must be a Uint8Array/);
});
