// The key must be out of reach of k − 1 shards. That takes random bytes in every piece, whatever the length.
import { describe, expect, test, vi } from 'vitest';
import { Envelope, encryptedPieceSize } from '../../bindings/format/envelope.js';
import * as library from '../../bindings/index.js';
import { readEncrypted, readLabel, readShard } from '../format/second-reader.js';
import { CODES } from '../shards/support.js';
import { seeded } from '../support/random.js';
import { FULL_RUN } from '../support/scale.js';
import { combinations, expectBytes, indices } from '../support/shards.js';
import { decoderOf } from './support.js';

/** The smallest useful shape of every code. */
const SMALL = [
  { code: 'rs', n: 5, k: 3 },
  { code: 'rs16', n: 4, k: 2 },
  { code: 'rs16', n: 4, k: 2, variant: 'jam' },
  { code: 'rs16', n: 4, k: 2, variant: 'leopard' },
  { code: 'lrc', k: 4, parities: 1, groups: 2, construction: 'azure' },
  { code: 'msr', n: 5, k: 3, d: 4 },
  { code: 'mbr', n: 4, k: 2, d: 3 },
  { code: 'clay', n: 4, k: 2 },
  { code: 'ramp', n: 5, k: 3, d: 3, privacy: 1 },
  { code: 'ag', n: 14, k: 4 },
];

describe.each(SMALL)('%j', (code) => {
  test('every piece of the first stripe starts with 64 bytes from the generator, at every length', async () => {
    const pieceSize = code.variant === 'leopard' ? 192 : 96;
    const generator = vi.spyOn(crypto, 'getRandomValues');
    const drawn = [];
    const random = seeded(1);
    generator.mockImplementation((bytes) => {
      bytes.set(random.bytes(bytes.length));
      drawn.push(Buffer.from(bytes));
      return bytes;
    });
    const { B } = readShard((await library.split(new Uint8Array(0), code))[0]);
    const longest = B * pieceSize + 40;
    try {
      for (let length = 0; length <= longest; length += FULL_RUN || length < 20 ? 1 : 41) {
        drawn.length = 0;
        const data = seeded(length).bytes(length);
        const files = await library.split(data, code, { encrypt: true, pieceSize });
        const shards = files.map(readShard);
        const [{ spec, stripes }] = shards;
        const { q } = stripes[0];
        const blocks = new Map(shards.map(({ index, blocks }) => [index, blocks[0]]));
        const message = Buffer.from(decoderOf(library)(spec, blocks, B * q));
        // The set's id is drawn first, and the key block second.
        const places = indices(B).map((piece) =>
          drawn[1].indexOf(message.subarray(piece * q, piece * q + 64)),
        );
        expect(places, `length ${length}`).toEqual(indices(B).map((piece) => piece * (places[1] ?? 0)));
        expect(places[1]).toBeGreaterThanOrEqual(64);
        expect(q).toBeGreaterThanOrEqual(64 + 8);
        // The second reader derives the key from all of those bytes.
        expectBytes(readEncrypted(files, decoderOf(library)), data);
      }
    } finally {
      generator.mockRestore();
    }
  });

  test('any k − 1 shards leave at least one piece unknown', () => {
    const codec = library.createCodec(code);
    for (const shards of combinations(indices(codec.n), codec.k - 1)) {
      expect(library.leakage(codec, { shards }).unknownPieces).toBeGreaterThanOrEqual(1);
    }
  });
});

test('the first stripe is full for every code and length, and the length of the data follows from the label', () => {
  for (const [dataPieces, pieceMultiple] of [
    [1, 1],
    [3, 1],
    [4, 2],
    [5, 64],
    [2560, 1],
    [65535, 2],
  ]) {
    const code = { dataPieces, pieceMultiple };
    const edges = [0, 65480, 131000, 640 * dataPieces, 2 ** 40];
    for (const length of edges.flatMap((edge) => indices(60).map((at) => Math.max(0, edge - 30 + at)))) {
      const pieceSize = encryptedPieceSize(code, 640, length);
      const envelope = new Envelope('shards', code, pieceSize);
      const stored = envelope.storedLength(length);
      const fine = stored >= dataPieces * pieceSize - 8 && pieceSize % pieceMultiple === 0 && pieceSize >= 72;
      if (!fine || envelope.dataLength(stored) !== length || !envelope.isValidLength(stored)) {
        expect.fail(`B = ${dataPieces}, length ${length}`);
      }
    }
  }
});

test.each(CODES)('no shard of %j shows the data, and no two encodings are alike', async (code) => {
  const data = Buffer.alloc(3000, 'the same words ');
  const [first, second] = await Promise.all([0, 1].map(() => library.split(data, code, { encrypt: true })));
  for (const [index, file] of first.entries()) {
    expect(Buffer.from(file).includes('same words')).toBe(false);
    const start = readLabel(file).size;
    expect(file.subarray(start, start + 64)).not.toEqual(second[index].subarray(start, start + 64));
  }
});
