// Each kind of Node sink gets the same bytes from `stream.pipeline` and from `joinStream`, and must have the same outcome.
import { spawn } from 'node:child_process';
import { EventEmitter, once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import http2 from 'node:http2';
import net from 'node:net';
import { Duplex, PassThrough, Readable, Transform, Writable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { Worker } from 'node:worker_threads';
import zlib from 'node:zlib';
import compression from 'compression';
import tar from 'tar-stream';
import { expect, onTestFinished, test } from 'vitest';
import { joinStream, split, splitStream } from '../../bindings/index.js';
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

const files = await split(DATA, CODE);
const later = (callback, code) => setTimeout(callback, 2, code && failureNamed(code));

/** Reads all of a stream, whose failure is left for the sink's side to report. */
function drain(readable) {
  return buffer(readable).catch(() => Buffer.alloc(0));
}

function writable(options) {
  const chunks = [];
  const write = (chunk, _, done) => later(done, void chunks.push(chunk));
  return { sink: new Writable({ write, ...options }), received: () => Buffer.concat(chunks) };
}

async function file(calls, options) {
  const path = newPath();
  const sink = fs.createWriteStream(path, { fs: { ...fs, ...calls }, ...options });
  await once(sink, 'ready');
  return { sink, received: () => fs.readFileSync(path) };
}

async function response(middleware = (_request, _response, next) => next()) {
  const server = http.createServer();
  const request = http.get({
    ...(await listen(server)),
    agent: false,
    headers: { 'accept-encoding': 'gzip' },
  });
  const body = once(request, 'response').then(
    ([answer]) => drain(answer),
    () => {},
  );
  const [incoming, sink] = await once(server, 'request');
  await new Promise((resolve) => middleware(incoming, sink.setHeader('content-type', 'text/plain'), resolve));
  return { sink, request, received: () => body };
}

/** Runs `change` on the sink, once it is made. */
const changed = (make, change) => async () => {
  const made = await make();
  await change(made.sink, made);
  return made;
};

const WORKING = {
  'a slow Writable': () => writable({ highWaterMark: 1 }),
  'a Writable that buffers it all': () => writable({ highWaterMark: 2 ** 24 }),
  'a Writable of objects': () => writable({ objectMode: true }),
  'a Writable that is slow to open and to close': () =>
    writable({ construct: later, final: later, destroy: (error, done) => setTimeout(done, 2, error) }),
  'a Writable without autoDestroy': () => writable({ autoDestroy: false }),
  'a Writable without emitClose': () => writable({ emitClose: false }),
  'a file': () => file(),
  'a file that is flushed': () => file({}, { flush: true }),
  'a file without autoClose': async () => {
    const made = await file({}, { autoClose: false });
    onTestFinished(() => made.sink.destroy());
    return made;
  },
  'a PassThrough that is read only afterwards': () => {
    const sink = new PassThrough({ highWaterMark: 2 ** 24 });
    return { sink, received: () => buffer(sink) };
  },
  gzip: () => {
    const sink = zlib.createGzip({ level: 0 });
    const zipped = drain(sink);
    return { sink, received: async () => zlib.gunzipSync(await zipped) };
  },
  'a Duplex of a web stream': () => {
    const sink = Duplex.fromWeb(new TransformStream());
    const all = drain(sink.iterator({ destroyOnReturn: false }));
    return { sink, received: () => all };
  },
  'a Duplex that its reader destroys at its end': () => {
    const sink = Duplex.fromWeb(new TransformStream());
    const all = drain(sink);
    return { sink, received: () => all };
  },
  'a socket': async () => {
    const server = net.createServer();
    const sink = net.connect(await listen(server));
    const all = drain((await once(server, 'connection'))[0]);
    return { sink, received: () => all };
  },
  'a response': () => response(),
  'a response behind compression': async () => {
    const made = await response(compression({ level: 0 }));
    return { ...made, received: async () => zlib.gunzipSync(await made.received()) };
  },
  'a request': async () => {
    const server = http.createServer();
    const sink = http
      .request({ ...(await listen(server)), method: 'PUT', agent: false })
      .on('error', () => {});
    const all = once(server, 'request').then(([request]) => drain(request));
    return { sink, received: () => all };
  },
  'an HTTP/2 response': async () => {
    const server = http2.createServer();
    const { host, port } = await listen(server);
    const session = http2.connect(`http://${host}:${port}`).on('error', () => {});
    const all = drain(session.request());
    return { sink: (await once(server, 'request'))[1], received: () => all };
  },
  "a child's standard input": () => {
    const child = spawn('cat');
    const all = drain(child.stdout);
    return { sink: child.stdin, received: () => all };
  },
  'a tar entry': () => {
    const pack = tar.pack();
    const archive = drain(pack);
    const sink = pack.entry({ name: 'data', size: DATA.length }, () => pack.finalize());
    return { sink, received: async () => (await archive).subarray(512, 512 + DATA.length) };
  },
  'an emitter with write and end': () => {
    const chunks = [];
    const sink = Object.assign(new EventEmitter(), {
      writable: true,
      write: (chunk) => !later(() => sink.emit('drain'), void chunks.push(chunk)),
      end: () => later(() => sink.emit('finish')),
    });
    return { sink, received: () => Buffer.concat(chunks) };
  },
};

/** Sinks that fail, each with its expected error code. */
const FAILING = {
  'a write that fails': ['EIO', () => writable({ write: (_chunk, _, done) => later(done, 'EIO') })],
  'a write that fails at once': [
    'EIO',
    () => writable({ write: (_chunk, _, done) => done(failureNamed('EIO')) }),
  ],
  'a buffered write that fails': [
    'EIO',
    () => writable({ highWaterMark: 2 ** 24, write: (_chunk, _, done) => later(done, 'EIO') }),
  ],
  'a final that fails': ['EIO', () => writable({ final: (done) => later(done, 'EIO') })],
  'a destroy that fails': ['EIO', () => writable({ destroy: (_, done) => later(done, 'EIO') })],
  'a file that cannot be opened': ['ENOENT', () => ({ sink: fs.createWriteStream(`${newPath()}/file`) })],
  'a file whose fsync fails': [
    'EIO',
    () => file({ fsync: (_, done) => later(done, 'EIO') }, { flush: true }),
  ],
  'a file whose close fails': [
    'EDQUOT',
    () => file({ close: (fd, done) => fs.close(fd, () => later(done, 'EDQUOT')) }),
  ],
  'a Writable that closes while writing': [
    PREMATURE,
    () =>
      writable({
        write() {
          later(() => this.destroy());
        },
      }),
  ],
  'a Writable that was destroyed before': [
    PREMATURE,
    changed(writable, (sink) => once(sink.destroy(), 'close')),
  ],
  'a Writable that failed before': [
    'EIO',
    changed(writable, (sink) => once(sink.destroy(failureNamed('EIO')), 'error')),
  ],
  'gunzip of other bytes': ['Z_DATA_ERROR', () => ({ sink: zlib.createGunzip() })],
  'a response whose client has gone': [
    PREMATURE,
    changed(response, (sink, { request }) => request.destroy() && once(sink, 'close')),
  ],
  'a tar entry of another size': [
    'Size mismatch',
    () => {
      const pack = tar.pack();
      drain(pack);
      return { sink: pack.entry({ name: 'data', size: DATA.length + 1 }) };
    },
  ],
};

/** The outcome, and the state of the sink at that very moment. */
async function run(make, send) {
  const { sink, received } = await make();
  const outcome = await outcomeOf(send(sink));
  const { destroyed, closed, writableEnded } = sink;
  // Duplex streams and responses close with their other side, whatever the writer waits for.
  const state = 'readable' in sink || 'socket' in sink ? {} : { destroyed, closed };
  if (outcome !== 'done') return { outcome, ...state };
  return { outcome, ...state, writableEnded, whole: DATA.equals(await received()) };
}

const byPipeline = (sink) => pipeline(Readable.from(PARTS), sink);
const byJoinStream = (sink) => joinStream(files, sink);

const failingInput = () =>
  new Readable({
    read() {
      this.destroy(failureNamed('EINPUT'));
    },
  });
const stalledInput = () => new Readable({ read() {} });
const bySplitStream = (input, sink) => splitStream(input, [sink, { write() {} }, { write() {} }], CODE);

withAndWithoutHelpers(() => {
  testBesidePipeline(
    WORKING,
    FAILING,
    (make) => run(make, byPipeline),
    (make) => run(make, byJoinStream),
  );

  test.each(Object.entries(WORKING))('%s is destroyed, not ended, when the input fails', async (_, make) => {
    const stop = async (send) => {
      const { sink } = await make();
      const outcome = await outcomeOf(send(failingInput(), sink));
      return { outcome, destroyed: sink.destroyed, ended: sink.writableEnded };
    };
    const expected = await stop(pipeline);
    expect(expected.outcome).toBe('EINPUT');
    expect(await stop(bySplitStream)).toEqual(expected);
  });

  test.each([
    ['fails', 'EIO', (sink) => sink.destroy(failureNamed('EIO'))],
    ['is closed', PREMATURE, (sink) => sink.destroy()],
  ])('a sink that %s while the input is stalled fails the call', async (_, code, act) => {
    for (const send of [pipeline, bySplitStream]) {
      const [input, { sink }] = [stalledInput(), writable()];
      later(() => act(sink));
      expect([await outcomeOf(send(input, sink)), input.destroyed]).toEqual([code, true]);
    }
  });

  test.each([
    ['Writable', 'final', Writable],
    ['Duplex', 'final', Duplex],
    ['Transform', 'flush', Transform],
  ])(
    'a %s that is destroyed in its %s is an error, though pipeline may not notice',
    async (_, step, Kind) => {
      const sink = new Kind({ read() {}, write: (_chunk, _, done) => done(), [step]: () => sink.destroy() });
      expect(await outcomeOf(byJoinStream(sink))).toBe(PREMATURE);
    },
  );

  test('a sink that has already ended is an error, though pipeline may not notice', async () => {
    const { sink } = writable();
    await once(sink.end(), 'close');
    expect(await outcomeOf(byJoinStream(sink))).toBe(PREMATURE);
  });

  test('a duplex is left with the error listeners that it had', async () => {
    const sink = new PassThrough({ highWaterMark: 2 ** 24 });
    await byJoinStream(sink);
    expect(sink.listenerCount('error') + sink.listenerCount('drain')).toBe(0);
  });

  test('standard output has taken every byte, and stays open', async () => {
    const { sink, received } = writable({ highWaterMark: 2 ** 24 });
    await byJoinStream(Object.assign(sink, { fd: 1 }));
    expect([sink.writableLength, sink.writable, DATA.equals(received())]).toEqual([0, true, true]);
  });
});

test("a worker's standard output stays open too", async () => {
  const script = `
    const { joinStream, split } = await import('${new URL('../../dist/index.js', import.meta.url)}');
    await joinStream(await split(Buffer.from('data'), ${JSON.stringify(CODE)}), process.stdout);
    process.stdout.write(', and more');`;
  const worker = new Worker(new URL(`data:text/javascript,${encodeURIComponent(script)}`), { stdout: true });
  const [output] = await Promise.all([buffer(worker.stdout), once(worker, 'exit')]);
  expect(String(output)).toBe('data, and more');
});
