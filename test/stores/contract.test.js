// Runs the contract suite on every kind of store. Ceph runs it in test/servers/s3.test.js, which starts it once.
import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, onTestFinished } from 'vitest';
import { directoryStore, rcloneStore, sshStore } from '../../bindings/node/index.js';
import { httpStore, s3Store } from '../../bindings/stores/index.js';
import { MIB, readContract, storeContract } from '../servers/contract.js';
import { fakeS3 } from '../servers/fake-s3.js';
import { httpServer } from '../servers/loopback.js';
import { useRclone, useSshHost } from '../servers/real.js';
import { ODD } from '../servers/round-trip.js';
import { ROOT, temporaryFolder } from '../support/folders.js';
import { FULL_RUN } from '../support/scale.js';
import { memoryStore } from './memory-store.js';

/** The setting of `storeContract` for a store that `open(path)` makes of a local directory, which does not exist yet. */
function inDirectory(open) {
  function create() {
    const path = join(temporaryFolder(), ODD, '-a, b:[c]*');
    const store = open(path);
    onTestFinished(() => store.close?.());
    const leftovers = () =>
      (existsSync(path) ? readdirSync(path) : []).filter((name) => name.startsWith('.'));
    return { store, leftovers };
  }
  return { create, absent: () => create().store };
}

describe('a directory', () => storeContract(inDirectory(directoryStore)));

describe("the tests' memory store", () => {
  function create() {
    const store = memoryStore('memory');
    return { store, leftovers: () => [...store.unfinished] };
  }
  storeContract({ create, exclusive: false });
});

describe('HTTP', () => {
  async function holding(name, initial) {
    let [bytes, version] = [initial, 1];
    const server = await httpServer((request, response) => {
      if (!bytes) return response.writeHead(404).end();
      const [first, last] = /(\d+)-(\d+)/.exec(request.headers.range).slice(1).map(Number);
      const part = bytes.subarray(first, last + 1);
      if (part.length === 0) return response.writeHead(416).end();
      const range = `bytes ${first}-${first + part.length - 1}/${bytes.length}`;
      const etag = `"${version}"`;
      response.writeHead(206, { 'content-range': range, etag }).end(part);
    });
    onTestFinished(server.close);
    const replace = (other) => {
      bytes = other;
      version++;
    };
    return {
      store: httpStore(`${server.url}/${encodeURIComponent(name)}`),
      replace,
      remove: () => replace(),
    };
  }
  readContract({ holding, absent: async () => (await holding('f')).store });
});

describe('S3, on the mock', () => {
  async function create(bucket = 'b') {
    const s3 = await fakeS3(temporaryFolder());
    onTestFinished(s3.close);
    const credentials = { accessKeyId: 'id', secretAccessKey: 'secret' };
    const store = s3Store({ endpoint: s3.url, bucket, prefix: `${ODD}/p`, credentials });
    return { store, leftovers: () => [...s3.uploads.keys()] };
  }
  storeContract({ create, absent: async () => (await create('missing')).store, largeBytes: 5 * MIB + 1000 });
});

// The full run has OpenSSH instead.
describe.skipIf(FULL_RUN)('ssh, with a shell in its place', () => {
  const serve = `exec env -u NODE_EXTRA_CA_CERTS '${process.execPath}' '${join(ROOT, 'dist/cli.js')}' serve`;
  const command = `stand_in() { ${serve}; }; stand_in`;
  storeContract(inDirectory((path) => sshStore(`ssh://host${path}`, { command })));
});

describe.runIf(FULL_RUN)('ssh, through OpenSSH', () => {
  const host = useSshHost();
  storeContract(inDirectory((path) => sshStore(`ssh://host${path}`, { command: host.command })));
});

describe.runIf(FULL_RUN)('rclone', () => {
  const rclone = useRclone();
  describe.each([
    ['to a local remote', 'rclone://disk'],
    ['to a host that allows only SFTP', 'rclone://nas/'],
  ])('%s', (_, start) =>
    storeContract(inDirectory((path) => rcloneStore(start + path, { env: rclone.env }))),
  );
});
