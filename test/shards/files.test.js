import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import {
  createCodec,
  inspectShard,
  join,
  joinStream,
  reedSolomon,
  split,
  splitStream,
  verifyShards,
} from '../../bindings/index.js';
import { decodeCauchy, readData, readLabel, readShard } from '../format/second-reader.js';
import { seeded } from '../support/random.js';
import { ENGINES, expectBytes, failure, indices, lose } from '../support/shards.js';
import { CODES, chunked, memorySink, RS, shapeOf, sourceOf } from './support.js';

const MiB = 2 ** 20;

async function splitToSinks(input, code, options) {
  const sinks = indices(createCodec(code).n).map(memorySink);
  const info = await splitStream(input, sinks, code, options);
  expect(sinks.flatMap((sink) => sink.ends)).toEqual(sinks.map(() => 'closed'));
  return { info, files: sinks.map((sink) => sink.bytes()) };
}

/** The second reader's view of the files, with the bare codec standing for the code. */
function readWithCodec(files) {
  return readData(files, (spec, blocks, size) => {
    const codec = createCodec(spec);
    return codec.decode(
      indices(codec.n).map((index) => blocks.get(index)),
      size,
    );
  });
}

describe.each(CODES.map((code) => [JSON.stringify(code), code]))('%s', (_, code) => {
  test('any length, chunking, engine and tolerated loss gives the data back', async () => {
    const { n, tolerance } = createCodec(code);
    const arbitraries = fc.record({
      length: fc.oneof(fc.nat(100), fc.nat(90_000)),
      sizes: fc.array(fc.integer({ min: 1, max: 9000 }), { minLength: 1, maxLength: 4 }),
      lost: fc.shuffledSubarray(indices(n), { maxLength: tolerance }),
      writer: fc.constantFrom(...ENGINES),
      reader: fc.constantFrom(...ENGINES),
    });
    const holds = async ({ length, sizes, lost, writer, reader }) => {
      const data = seeded(length).bytes(length);
      const { info, files } = await splitToSinks(chunked(data, [0, ...sizes, 300]), code, { engine: writer });
      expect(info).toMatchObject({ byteLength: length, fileSize: files[0].length, n, tolerance });
      expectBytes(await join(lose(files, lost).reverse(), { engine: reader }), data);
      expectBytes(readWithCodec(files), data);
    };
    await fc.assert(fc.asyncProperty(arbitraries, holds), { seed: 2, numRuns: 8 });
  });
});

describe('layout', () => {
  test('a reader that shares nothing with the library decodes from parity', async () => {
    const data = seeded(3).bytes(9000);
    const files = await split(data, { code: 'rs', n: 7, k: 4, matrix: 'cauchy' });
    expect(shapeOf(files[0]).stripes.length).toBeGreaterThan(2);
    expectBytes(readData([files[6], files[1], files[4], files[5]], decodeCauchy), data);
  });

  test('lengths around a stripe, and data that ends in zeros', async () => {
    const { stripeSize } = await inspectShard((await split(new Uint8Array(9000), RS))[0]);
    const edges = [-9, -8, -1, 0, 1].flatMap((change) => [stripeSize + change, 2 * stripeSize + change]);
    for (const length of [...indices(8), ...edges]) {
      const data = seeded(length).bytes(length).fill(0, -3);
      expectBytes(await join((await split(data, RS)).slice(4)), data);
      expectBytes(await join((await splitToSinks([data], RS)).files.slice(4)), data);
    }
  });

  test('a large stream is laid out as an array is, also where it ends with a batch', async () => {
    const { stripeSize } = await inspectShard((await split(new Uint8Array(4 * MiB), RS))[0]);
    const whole = seeded(4).bytes(30 * stripeSize);
    for (const length of [4 * MiB - 1, 4 * MiB, 27 * stripeSize, 29 * stripeSize + 5]) {
      const data = whole.subarray(0, length);
      const { info, files } = await splitToSinks(chunked(data, [65_536, 1_000_003]), RS);
      const twin = await inspectShard((await split(data, RS))[0]);
      expect(twin).toMatchObject({ stripeSize: info.stripeSize, fileSize: info.fileSize });
      expectBytes(await join(files.slice(4)), data);
      expectBytes(readWithCodec(files.slice(2, 12)), data);
    }
  });

  test.each([RS, { code: 'clay', n: 14, k: 10 }, { code: 'mbr', n: 14, k: 10 }])(
    '$code adds under 0.5% to large data, and little to small',
    async (code) => {
      const codec = createCodec(code);
      const [large] = await split(new Uint8Array(10 * MiB), code);
      expect(large.length / codec.shardSize(10 * MiB)).toBeLessThan(1.005);
      const [small] = await split(new Uint8Array(10), code);
      expect(small.length - codec.shardSize(10)).toBeLessThan(260);
    },
  );

  test('padding is zeros, whatever lies behind the input, and the input is untouched', async () => {
    await split(new Uint8Array(MiB).fill(0xff), RS);
    const parent = new Uint8Array(64).fill(0xff);
    const files = await split(parent.subarray(1, 5), RS);
    expectBytes(readWithCodec(files), new Uint8Array(4).fill(0xff));
    expect(parent.every((byte) => byte === 0xff)).toBe(true);
  });

  test('the edges of the field, and the largest matrix', async () => {
    const data = seeded(5).bytes(3000);
    const matrix = indices(128).map((r) => indices(128).map((c) => 100 + ((r * c + r + c) % 156)));
    for (const code of [{ k: 1 }, { k: 255 }, { k: 128, matrix }]) {
      const files = await split(data, { code: 'rs', n: 256, ...code });
      expectBytes(await join(files.slice(1, code.k + 2)), data);
    }
    await expect(split(data, { code: 'rs', n: 257, k: 2 })).rejects.toThrow(RangeError);
  });
});

describe('secrets', () => {
  const ramp = { code: 'ramp', n: 5, k: 3 };

  test('a secret beyond one call of getRandomValues; its shards are uniform and its hash is hidden', async () => {
    const secret = new Uint8Array(65_537);
    const files = await split(secret, ramp);
    expectBytes(await join(files.slice(2)), secret);
    const body = Buffer.concat(readShard(files[0]).blocks);
    const zeros = body.filter((byte) => byte === 0).length;
    expect(Math.abs((256 * zeros) / body.length - 1)).toBeLessThan(0.25);
    // The second reader accounts for every byte outside the blocks, from the labels alone.
    const [other] = await split(seeded(6).bytes(secret.length), ramp);
    expect({ ...readLabel(other, true), set: 0 }).toEqual({ ...readLabel(files[0], true), set: 0 });
    expect((await failure(() => join(files.slice(3)))).code).toBe('TOO_FEW_SHARDS');
  });

  test.each([100, 1.5 * MiB, 4 * MiB])('buffers that held %i secret bytes are wiped', async (length) => {
    const secret = new Uint8Array(length).fill(0xa5);
    const lent = [];
    const source = {
      size: length,
      read: () => expect.fail('readInto comes first'),
      readInto(_, targets) {
        for (const target of targets) lent.push(target.fill(0xa5));
      },
    };
    const { files } = await splitToSinks(source, { code: 'ramp', n: 4, k: 3, privacy: 1 });
    let copy = Buffer.alloc(0);
    const writeFrom = (chunks) => {
      lent.push(...chunks);
      copy = Buffer.concat([copy, ...chunks]);
    };
    await joinStream(files, { write() {}, writeFrom });
    expectBytes(copy, secret);
    const refuse = (chunks) => Promise.reject(new Error(`${lent.push(...chunks)}`));
    await failure(() => joinStream(files, { write() {}, writeFrom: refuse }));
    expect(Buffer.concat(lent).includes(0xa5)).toBe(false);
  });

  test.each([
    ['its labels are sought', (file) => file.subarray(200, -200), 'EIO'],
    ['it is a second copy', (file) => file, 'ECONNRESET'],
  ])('what a failed read brought of a share is wiped, where %s', async (_, cut, code) => {
    const files = await split(seeded(6).bytes(5000), { code: 'ramp', n: 4, k: 3, privacy: 1 });
    const share = cut(files[0]);
    const lent = [];
    const failing = {
      size: share.length,
      read: () => expect.fail('readInto comes first'),
      readInto(offset, targets) {
        if (targets[0].length < 200)
          return targets[0].set(share.subarray(offset, offset + targets[0].length));
        for (const target of targets) lent.push(target.fill(0xa5));
        throw Object.assign(new Error(code), { code });
      },
    };
    await verifyShards([...files, failing]);
    expect(lent).not.toEqual([]);
    expect(Buffer.concat(lent).includes(0xa5)).toBe(false);
  });

  test.each([
    [{ code: 'mbr', n: 6, k: 4, d: 4 }, 10],
    [{ code: 'ramp', n: 6, k: 4, privacy: 1 }, 10],
  ])('decoding $code reads no more than the pieces of the message', async (code, pieces) => {
    const data = seeded(7).bytes(300_000);
    const files = await split(data, code);
    const sources = files.slice(1).map((file) => sourceOf(file));
    const report = await joinStream(sources, memorySink());
    expect(report.bytesRead).toBe(sources.reduce((total, source) => total + source.given, 0));
    expect(report.bytesRead).toBeLessThan(1.02 * (pieces / 4) * files[0].length);
  });
});

describe('arguments', () => {
  const data = seeded(8).bytes(50_000);

  test('a Blob, a codec, and sources that give a little at a time', async () => {
    const files = await split(new Blob([data]), reedSolomon({ n: 5, k: 3 }, { engine: 'js' }));
    const sources = [new Blob([files[4]]), undefined, sourceOf(files[0], { most: 7 }), files[3]];
    expectBytes(await join(sources), data);
    const { files: again } = await splitToSinks(sourceOf(data, { most: 1000 }), RS);
    expectBytes(await join(again), data);
  });

  test('parameters that the caller changes between calls are heeded', async () => {
    const code = { code: 'rs', n: 3, k: 2, matrix: [[1, 1]] };
    const specOf = async () => (await inspectShard((await split(data, code))[0])).spec;
    await specOf();
    code.matrix[0][1] = 2;
    expect((await specOf()).matrix).toEqual([[1, 2]]);
    code.matrix = 'cauchy';
    await specOf();
    code.n = 4;
    expect(await specOf()).toMatchObject({ n: 4, matrix: 'cauchy' });
    code.d = 1;
    await expect(specOf()).rejects.toThrow(TypeError);
  });

  test('inspectShard reads only the ends', async () => {
    const files = await split(data, RS);
    const source = sourceOf(files[12]);
    const { set, ...info } = await inspectShard(source);
    expect(set).toBe(readLabel(files[0]).set.toString('hex'));
    expect(info).toEqual({
      formatVersion: 1,
      encrypted: false,
      spec: { ...RS, matrix: 'vandermonde' },
      n: 14,
      k: 10,
      tolerance: 4,
      index: 12,
      byteLength: 50_000,
      fileSize: files[12].length,
      stripeSize: 6392,
    });
    expect(source.given).toBeLessThan(400);
    expect(await inspectShard(files[12].subarray(0, 2000))).toMatchObject({
      index: 12,
      byteLength: undefined,
    });
  });

  test.each([
    [() => split('text', RS), TypeError, /data must be a Uint8Array or a Blob, got "text"/],
    [() => split(data, { ...RS, k: 14 }), RangeError, /k must be/],
    [() => split(data, RS, { signl: 1 }), TypeError, /has no "signl"/],
    [() => split(data, RS, { signal: {} }), TypeError, /signal must be an AbortSignal/],
    [() => splitStream([data], [memorySink()], RS), RangeError, /sinks must have 14 entries, got 1/],
    [() => splitStream([data], indices(14).fill(memorySink()), RS), RangeError, /one twice/],
    [() => splitStream(['text'], indices(14).map(memorySink), RS), TypeError, /each chunk of input/],
    [() => splitStream(new Uint16Array(4), indices(14).map(memorySink), RS), TypeError, /input must be/],
    [() => join(data), TypeError, /sources must be an array/],
    [() => join(['a.shard']), TypeError, /sources\[0\] must be/],
    [() => join([{ size: -1, read() {} }]), RangeError, /sources\[0\].size/],
    [() => join([data], { engine: 'gpu' }), RangeError, /engine must be/],
    [() => joinStream([data], {}), TypeError, /sink must be/],
    [() => verifyShards([data], { onProgress: 1 }), TypeError, /onProgress must be a function/],
  ])('misuse %# is named', async (action, type, message) => {
    const error = await failure(action);
    expect(error).toBeInstanceOf(type);
    expect(error.message).toMatch(message);
  });
});
