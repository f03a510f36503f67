// Encrypted files that users may hold. If one of these fails, fix the code: never the fixture.
import { readdirSync, readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import * as library from '../../bindings/index.js';
import { decoderOf } from '../encryption/support.js';
import { CODES, memorySinks, payloadsFor } from '../shards/support.js';
import { seeded } from '../support/random.js';
import { expectBytes, expectShards } from '../support/shards.js';
import { decodeCauchy, decryptStream, readEncrypted, readLabel, readPayload } from './second-reader.js';

const directory = new URL('../fixtures/frozen-encrypted/', import.meta.url);
const bytesOf = (base64) => Buffer.from(base64, 'base64');

const FIXTURES = readdirSync(directory).map((name) => {
  const { data, key, shards, repairs } = JSON.parse(readFileSync(new URL(name, directory), 'utf8'));
  return { name, data: bytesOf(data), key: key && bytesOf(key), files: shards.map(bytesOf), repairs };
});

describe.each(FIXTURES)('$name', ({ data, key, files, repairs }) => {
  test('decrypts, and is repaired byte for byte without a key', async () => {
    const { tolerance, ...report } = await library.verifyShards(files);
    expect(report).toMatchObject({
      recoverable: true,
      damaged: [],
      encrypted: true,
      byteLength: data.length,
    });
    expectBytes(await library.join(files.slice(tolerance), { key }), data);
    for (const repair of repairs) {
      const plan = library.parsePlan(repair.plan);
      const payloads = repair.payloads.map(bytesOf);
      expectShards(await payloadsFor(library, plan, files, { allowDisclosure: true }), payloads, 'payload');
      const { sinks, open } = memorySinks();
      await library.repairStream(plan, payloads, open);
      for (const index of plan.lost) expectBytes(sinks.get(index).bytes(), files[index]);
    }
  });

  test('is as the specification says', () => {
    // The second reader has Reed–Solomon with the Cauchy matrix. For other codes it borrows the decoding of a stripe.
    const { text } = readLabel(files[0]);
    const [given, decodeStripe] = text.includes('cauchy')
      ? [files.slice(1), decodeCauchy]
      : [files, decoderOf(library)];
    expectBytes(readEncrypted(given, decodeStripe, key), data);
    for (const { plan, payloads } of repairs) {
      expect(readPayload(bytesOf(payloads[0]), JSON.parse(plan)).length).toBeGreaterThan(1);
    }
  });
});

test('every code has an encrypted fixture', () => {
  const frozen = FIXTURES.map(({ files }) => JSON.parse(readLabel(files[0]).text.split(' ')[0]).code);
  expect(new Set(frozen)).toEqual(new Set(CODES.map(({ code }) => code)));
});

test("the second reader's decryption passes Tink's own test vector", () => {
  // From tink-java, AesGcmHkdfStreamingTestUtil: a header and three segments.
  const ciphertext = [
    '1893b3af5e14ab378d065addfc8484da642c0862877baea8',
    'db92d9c77406a406168478821c4298eab3e6d531277f4c1a051714faebcaefcbca7b7be05e9445ea',
    'a0bb2904153398a25084dd80ae0edcd1c3079fcea2cd3770630ee36f7539207b',
    '8ec9d754956d486b71cdf989f0ed6fba6779b63558be0a66e668df14e1603cd2',
    'af8944844078345286d0b292e772e7190775c51a0f83e40c0b75821027e7e538e111',
  ];
  const key = Buffer.from('6eb56cdc726dfbe5d57f2fcdc6e9345b', 'hex');
  const parameters = { digest: 'sha1', keySize: 16, segmentSize: 64 };
  expect(decryptStream(Buffer.from(ciphertext.join(''), 'hex'), key, 'aad', parameters).toString()).toBe(
    'This is a fairly long plaintext. It is of the exact length to create three output blocks. ',
  );
});

test("the specification's example holds", async () => {
  const [file] = await library.split(seeded(1).bytes(100), { code: 'rs', n: 5, k: 3 }, { encrypt: true });
  const text = '{"code":"rs","n":5,"k":3,"matrix":"vandermonde"} aes256-gcm-hkdf';
  expect(readLabel(file, true)).toMatchObject({ version: 2, length: 364, p: 124, text });
});
