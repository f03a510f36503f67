// Encrypted sets of 256 MiB in memory, beside plain sets and beside the platform's AES-GCM alone.
import { createCipheriv } from 'node:crypto';
import { assertSame, KIB, MIB, randomBytes, timed } from '../measure.js';
import { figure, gigabytes, table, times } from '../report.js';

const CODE = { code: 'rs', n: 5, k: 3 };
const SEGMENT = 64 * KIB;
/** Segments that WebCrypto is given at once, as the library does. */
const IN_FLIGHT = 16;

const discard = () => ({ write() {}, writeFrom() {} });
const sinks = () => Array.from({ length: CODE.n }, discard);

/** AES-GCM alone, on the same segments. The nonce is used again, which is safe only because the output is dropped. */
async function platformCases(data) {
  const [secret, iv] = [randomBytes(32), randomBytes(12)];
  const key = await crypto.subtle.importKey('raw', secret, 'AES-GCM', false, ['encrypt']);
  const segments = Array.from({ length: data.length / SEGMENT }, (_, at) =>
    data.subarray(at * SEGMENT, (at + 1) * SEGMENT),
  );
  return {
    async webCrypto() {
      for (let at = 0; at < segments.length; at += IN_FLIGHT) {
        const batch = segments.slice(at, at + IN_FLIGHT);
        await Promise.all(
          batch.map((segment) => crypto.subtle.encrypt({ name: 'AES-GCM', iv }, key, segment)),
        );
      }
    },
    async nodeCrypto() {
      for (const segment of segments) {
        const cipher = createCipheriv('aes-256-gcm', secret, iv);
        cipher.update(segment);
        cipher.final();
      }
    },
  };
}

/** The most by which the process grows while `run` reports progress, in MB. */
async function growth(run) {
  const before = process.memoryUsage.rss();
  let most = before;
  await run(() => {
    most = Math.max(most, process.memoryUsage.rss());
  });
  return (most - before) / 1e6;
}

/** Encrypts a stream of `length` bytes whose chunks are all one array, so that the data itself takes no memory. */
function encryptStream(library, length, onProgress) {
  const chunks = Array(length / MIB).fill(randomBytes(MIB));
  return library.splitStream(chunks, sinks(), CODE, { encrypt: true, onProgress });
}

export default async function encryption(harness) {
  const { library, engine } = harness;
  const length = (harness.quick ? 64 : 256) * MIB;
  const memory = [];
  for (const size of [length, 8 * length]) {
    memory.push([
      `${size / MIB} MiB`,
      figure(await growth((onProgress) => encryptStream(library, size, onProgress))),
    ]);
  }

  const data = randomBytes(length);
  const plain = await library.split(data, CODE);
  const encrypted = await library.split(data, CODE, { encrypt: true });
  assertSame(await library.join(encrypted.slice(2)), data, 'decrypting');
  const runs = {
    ...(await platformCases(data)),
    split: () => library.splitStream(data, sinks(), CODE, { engine }),
    encrypt: () => library.splitStream(data, sinks(), CODE, { engine, encrypt: true }),
    join: () => library.joinStream(plain, discard(), { engine }),
    decrypt: () => library.joinStream(encrypted, discard(), { engine }),
  };
  const cases = () =>
    Object.fromEntries(
      Object.entries(runs).map(([name, run]) => [name, timed(length, run, { async: true })]),
    );
  const rate = await harness.measure('encryption', cases, { rounds: 5, time: 0 });
  if (!rate) return { tables: [] };
  const platform = Math.max(rate.webCrypto, rate.nodeCrypto);
  const rows = [
    ['AES-GCM alone, WebCrypto', '–', gigabytes(rate.webCrypto), '–'],
    ['AES-GCM alone, `node:crypto`', '–', gigabytes(rate.nodeCrypto), '–'],
    ['`splitStream`', gigabytes(rate.split), gigabytes(rate.encrypt), times(rate.encrypt / platform)],
    ['`joinStream`', gigabytes(rate.join), gigabytes(rate.decrypt), times(rate.decrypt / platform)],
  ];
  return {
    tables: [
      table([`${length / MIB} MiB, rs (5,3), GB/s`, 'Plain', 'Encrypted', 'Of the faster AES-GCM'], rows),
      table(['A stream that is encrypted', 'Growth of the process, MB'], memory),
    ],
  };
}
