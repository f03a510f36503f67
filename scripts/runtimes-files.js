// Checks the files and servers of the runtime that runs it, in a project that has installed the package.
import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import { createRequire } from 'node:module';
import * as shardmend from 'shardmend';
import { CODE, DATA, expectData, expectFailure, roundTrip } from './runtimes-web.js';

const { Bun, Deno } = globalThis;
const { joinStream, split, splitStream } = shardmend;
const files = await split(DATA, CODE);
const FULL = /ENOSPC|No space/;
/** Linux alone has it. */
const fullDevice = fs.existsSync('/dev/full') ? '/dev/full' : undefined;

async function checkSink(what, open) {
  fs.rmSync('joined', { force: true });
  await joinStream(files, await open('joined'));
  expectData(what, fs.readFileSync('joined'));
  if (fullDevice)
    await expectFailure(`${what} on a full disk`, joinStream(files, await open(fullDevice)), FULL);
}

async function checkNodeStreams() {
  await checkSink('a WriteStream', (path) => fs.createWriteStream(path));
  await checkSink('a FileHandle', (path) => fs.promises.open(path, 'w'));
  expectData('a ReadStream', await roundTrip(shardmend, fs.createReadStream('joined')));
  expectData('openAsBlob', await roundTrip(shardmend, await fs.openAsBlob('joined')));
  await expectFailure('a missing file', roundTrip(shardmend, fs.createReadStream('missing')), /ENOENT/);
  expectData('require', await createRequire(import.meta.url)('shardmend').join(files));
}

async function checkAnswerAfterFailure() {
  const server = http.createServer((request, response) => {
    const failing = new WritableStream({ start: (sink) => sink.error(new Error('full')) });
    splitStream(request, [failing, { write() {} }, { write() {} }], CODE).catch(() =>
      response.writeHead(507).end(),
    );
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const client = http.request({
    host: '127.0.0.1',
    port: server.address().port,
    method: 'PUT',
    agent: false,
  });
  client.write(DATA.subarray(0, 1000));
  const [{ statusCode }] = await once(client, 'response');
  if (statusCode !== 507) throw new Error(`the server answered ${statusCode}`);
}

async function checkNodeBlobs() {
  fs.writeFileSync('huge', '');
  fs.truncateSync('huge', 2 ** 32 + 1000);
  const splitting = splitStream(
    await fs.openAsBlob('huge'),
    files.map(() => ({ write() {} })),
    CODE,
  );
  // A version that knows the true size may read it all.
  const whole = splitting.then(({ byteLength }) => Promise.reject(new Error(`${byteLength} bytes`)));
  await expectFailure('a Blob of over 4 GiB', whole, /4 GiB or more|4294968296 bytes/);
}

async function checkBun() {
  await checkSink('a FileSink', (path) => Bun.file(path).writer());
  expectData('Bun.file', await roundTrip(shardmend, Bun.file('joined')));
  await expectFailure('a missing Bun.file', split(Bun.file('missing'), CODE), /ENOENT/);
  await expectFailure('Bun.file as a sink', joinStream(files, Bun.file('joined')), /writer\(\)/);
}

async function checkDeno() {
  await checkSink('an FsFile', (path) => Deno.open(path, { write: true, create: true }));
  expectData('an FsFile as input', await roundTrip(shardmend, await Deno.open('joined')));

  // A socket takes only part of a large write.
  const listener = Deno.listen({ hostname: '127.0.0.1', port: 0 });
  const received = listener.accept().then((connection) => roundTrip(shardmend, connection));
  await joinStream(files, await Deno.connect(listener.addr));
  expectData('a connection', await received);
}

await checkNodeStreams();
await checkAnswerAfterFailure();
await (Bun ? checkBun() : Deno ? checkDeno() : checkNodeBlobs());
process.exit(0);
