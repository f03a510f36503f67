// Small servers on loopback ports.
import { once } from 'node:events';
import { createServer as createHttpServer, request as httpRequest } from 'node:http';
import { connect, createServer } from 'node:net';
import { createServer as createTlsServer } from 'node:tls';

/** Resolves to `{ port, url, close }`. */
async function listen(server) {
  const sockets = new Set();
  server.on('connection', (socket) => sockets.add(socket.on('close', () => sockets.delete(socket))));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address();
  function close() {
    for (const socket of sockets) socket.destroy();
    return new Promise((resolve) => server.close(() => resolve()));
  }
  return { port, url: `http://127.0.0.1:${port}`, close };
}

export const httpServer = (handler) => listen(createHttpServer(handler));

/** Accepts connections, and never says a word. */
export const silentServer = () => listen(createServer((socket) => socket.on('error', () => {}).resume()));

export async function freePort() {
  const { port, close } = await silentServer();
  await close();
  return port;
}

/** Passes TCP on to `port`, as a distant link would: each round trip takes `milliseconds` longer. */
export function delayingProxy(port, milliseconds) {
  const later = (action) => setTimeout(action, milliseconds / 2);
  return listen(
    createServer({ noDelay: true }, (client) => {
      const server = connect({ port, host: '127.0.0.1', noDelay: true });
      for (const [from, to] of [
        [client, server],
        [server, client],
      ]) {
        from.on('error', () => {}).on('close', () => later(() => to.end()));
        from.on('data', (chunk) => later(() => to.write(chunk)));
      }
    }),
  );
}

/**
 * Passes TCP on to `port`, and counts the bytes `received` from it and the lengths of the HTTP `ranges` asked.
 * Once `cutAfter` bytes have come, it breaks every connection.
 */
export async function countingProxy(port, { cutAfter = Infinity } = {}) {
  const counts = { received: 0, ranges: [] };
  const proxy = createServer({ noDelay: true }, (near) => {
    const far = connect({ port, host: '127.0.0.1', noDelay: true });
    splice(near, far);
    far.on('data', (chunk) => {
      counts.received += chunk.length;
      if (counts.received > cutAfter) near.destroy();
    });
    near.on('data', (chunk) => {
      const [, first, last] =
        /^GET .*\r\nrange: bytes=(\d+)-(\d+)/is.exec(chunk.toString('latin1', 0, 2000)) ?? [];
      if (first) counts.ranges.push(last - first + 1);
    });
  });
  /** The counts since the last call. */
  function take() {
    const taken = { ...counts };
    Object.assign(counts, { received: 0, ranges: [] });
    return taken;
  }
  return { ...(await listen(proxy)), take };
}

/** Joins two sockets, so that each ends with the other. */
function splice(near, far) {
  for (const [from, to] of [
    [near, far],
    [far, near],
  ]) {
    from.on('error', () => {}).on('close', () => to.end());
    from.pipe(to);
  }
}

/** Puts TLS, with this `{ key, cert }`, in front of the server at `port`. */
export const tlsFront = (port, identity) =>
  listen(createTlsServer(identity, (near) => splice(near, connect(port, '127.0.0.1'))));

/** An HTTP proxy that takes every host to `port`. `seen` has the `method`, `host` and `login` of each request. */
export async function forwardProxy(port) {
  const seen = [];
  const note = ({ method, headers }) =>
    seen.push({ method, host: headers.host, login: headers['proxy-authorization'] });
  const proxy = createHttpServer((request, response) => {
    note(request);
    const { method, headers, url } = request;
    const onward = httpRequest({
      host: '127.0.0.1',
      port,
      method,
      headers,
      path: url.replace(/^http:\/\/[^/]+/, ''),
    });
    onward.on('response', (reply) => reply.pipe(response.writeHead(reply.statusCode, reply.headers)));
    request.pipe(onward.on('error', () => response.destroy()));
  });
  proxy.on('connect', (request, near) => {
    note(request);
    near.write('HTTP/1.1 200 OK\r\n\r\n');
    splice(near, connect(port, '127.0.0.1'));
  });
  return { ...(await listen(proxy)), seen };
}
