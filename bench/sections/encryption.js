// Encrypted sets of 256 MiB in memory, beside plain sets and beside the platform's AES-GCM alone.
import { createCipheriv, createDecipheriv } from 'node:crypto';
import { assertSame, KIB, MIB, randomBytes, timed } from '../measure.js';
import { figure, gigabytes, table, times } from '../report.js';

const CODE = { code: 'rs', n: 5, k: 3 };
const SEGMENT = 64 * KIB;
/** Segments that WebCrypto is given at once, as the library does. */
const IN_FLIGHT = 16;

const discard = () => ({ write() {}, writeFrom() {} });
const sinks = () => Array.from({ length: CODE.n }, discard);

/** AES-GCM alone, in both directions. The nonce is used again, which is safe only because the output is dropped. */
async function platformCases(data) {
  const [secret, iv] = [randomBytes(32), randomBytes(12)];
  const key = await crypto.subtle.importKey('raw', secret, 'AES-GCM', false, ['encrypt', 'decrypt']);
  const segments = Array.from({ length: data.length / SEGMENT }, (_, at) =>
    data.subarray(at * SEGMENT, (at + 1) * SEGMENT),
  );
  const algorithm = { name: 'AES-GCM', iv };
  const sealed = [];
  for (const segment of segments)
    sealed.push(new Uint8Array(await crypto.subtle.encrypt(algorithm, key, segment)));
  const inBatches = (operation, inputs) => async () => {
    for (let at = 0; at < inputs.length; at += IN_FLIGHT) {
      const batch = inputs.slice(at, at + IN_FLIGHT);
      await Promise.all(batch.map((input) => crypto.subtle[operation](algorithm, key, input)));
    }
  };
  return {
    webEncrypt: inBatches('encrypt', segments),
    webDecrypt: inBatches('decrypt', sealed),
    async nodeEncrypt() {
      for (const segment of segments) {
        const cipher = createCipheriv('aes-256-gcm', secret, iv);
        cipher.update(segment);
        cipher.final();
      }
    },
    async nodeDecrypt() {
      for (const segment of sealed) {
        const decipher = createDecipheriv('aes-256-gcm', secret, iv).setAuthTag(segment.subarray(SEGMENT));
        decipher.update(segment.subarray(0, SEGMENT));
        decipher.final();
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
  const row = (name, plainRate, encryptedRate, ...alone) => [
    name,
    ...[plainRate, encryptedRate, ...alone].map((value) => gigabytes(value)),
    times(encryptedRate / Math.max(...alone)),
  ];
  const rows = [
    row('`splitStream`', rate.split, rate.encrypt, rate.webEncrypt, rate.nodeEncrypt),
    row('`joinStream`', rate.join, rate.decrypt, rate.webDecrypt, rate.nodeDecrypt),
  ];
  const columns = ['Plain', 'Encrypted', 'WebCrypto alone', '`node:crypto` alone', 'Of the faster of those'];
  return {
    tables: [
      table([`${length / MIB} MiB, rs (5,3), GB/s`, ...columns], rows),
      table(['A stream that is encrypted', 'Growth of the process, MB'], memory),
    ],
  };
}
