// Every forgery here has right checksums and digests, so only authentication can notice it.
import { describe, expect, test } from 'vitest';
import * as library from '../../bindings/index.js';
import { readLabel } from '../format/second-reader.js';
import { flipped, memorySink, memorySinks, ruined, shapeOf, withZeros } from '../shards/support.js';
import { seeded } from '../support/random.js';
import { expectBytes, failure } from '../support/shards.js';
import { alteredAlone, dataStart, forge, KEY, SEGMENT } from './support.js';

const { split, join, joinStream, openShards, verifyShards, repairShards } = library;
const RS = { code: 'rs', n: 5, k: 3 };
const KEY_BLOCK = 3 * 72 - 8;
const data = seeded(24).bytes(dataStart(3) + 1000);

/** After the first stripe, segment i lies here in the stored bytes. */
const at = (i) => KEY_BLOCK + i * SEGMENT;
const segments = (order) => (stored) =>
  Buffer.concat(order.map((i) => stored.subarray(i && at(i), at(i + 1))));
const unchanged = (stored) => stored;
const tampered = ({ sources }) =>
  sources.filter(({ damage }) => damage.some(({ kind }) => kind === 'tampered')).map(({ source }) => source);

describe.each([
  ['without a key', { encrypt: true }, undefined],
  ['with a key', { key: KEY }, KEY],
])('%s', async (_, options, key) => {
  const files = await split(data, RS, { ...options, pieceSize: 8192 });
  const { text } = readLabel(files[0]);

  test('the forger writes what the library does', () => {
    expectBytes(forge(library, files, unchanged)[4], files[4]);
  });

  test.each([
    ['a changed segment', 1, (stored) => flipped(stored, at(1) + 5)],
    ['a changed tag', 3, (stored) => flipped(stored, stored.length - 1)],
    ['a dropped segment', 1, segments([0, 2, 3])],
    ['a repeated segment', 2, segments([0, 1, 1, 2, 3])],
    ['reordered segments', 1, segments([0, 2, 1, 3])],
    ["a cut at a segment's end", 2, segments([0, 1, 2])],
    ['a cut within a tag', 0, (stored) => stored.subarray(0, at(3) + 9)],
    ['a shorter length', 3, (stored) => stored.subarray(0, -1)],
    ['a longer length', 3, (stored) => Buffer.concat([stored, Buffer.alloc(1)])],
    ['a cut to no data', 0, (stored) => stored.subarray(0, KEY_BLOCK + 56), { p: 72 }],
    ['a first stripe that is not full', 0, (stored) => stored.subarray(0, 1000)],
    ["a changed byte of the key's first part", 0, (stored) => flipped(stored, 0)],
    ["a changed byte of the key's last part", 0, (stored) => flipped(stored, 2 * 8192 + 63)],
    ["a changed header's length", 0, (stored) => flipped(stored, 72)],
    ['a changed salt', 0, (stored) => flipped(stored, 73)],
    ['a changed nonce prefix', 0, (stored) => flipped(stored, 72 + 39)],
    ['a changed spec', 0, unchanged, { text: text.replace('vandermonde', 'cauchy') }],
    ['a changed n', 0, unchanged, { text: text.replace('"n":5', '"n":4') }],
    ['a changed id', 0, unchanged, { set: Buffer.alloc(16, 7) }],
  ])('%s is an error, after only the right bytes', async (_, goodSegments, change, labelFields) => {
    const forged = forge(library, files, change, labelFields);
    expect(await verifyShards(forged)).toMatchObject({ recoverable: true, damaged: [] });
    const sink = memorySink();
    expect(await failure(() => joinStream(forged, sink, { key }))).toMatchObject({
      code: 'AUTHENTICATION_FAILED',
    });
    expectBytes(sink.bytes(), data.subarray(0, dataStart(goodSegments)));
    expect(sink.ends).toEqual(['aborted']);
  });

  test('a cut is noticed by openShards at once, and by an empty range at the false end', async () => {
    const cut = forge(library, files, segments([0, 1]));
    expect(await failure(() => openShards(cut, { key }))).toMatchObject({ code: 'AUTHENTICATION_FAILED' });
    expect(await failure(() => join(cut, { key, offset: dataStart(2) }))).toMatchObject({
      code: 'AUTHENTICATION_FAILED',
    });
  });

  test.each([0, 1])('with `partial`, a forged segment %i is a gap', async (segment) => {
    const forged = forge(library, files, (stored) => flipped(stored, at(segment + 1) - 99));
    const sink = memorySink();
    const { gaps } = await joinStream(forged, sink, { key, partial: true });
    expect(gaps).toEqual([
      { offset: dataStart(segment), length: dataStart(segment + 1) - dataStart(segment) },
    ]);
    expectBytes(sink.bytes(), withZeros(data, gaps));
  });

  test.each([0, 4, 8])('one shard that is altered in stripe %i is left out and named', async (stripe) => {
    const sources = files.with(2, alteredAlone(library, files, stripe));
    const sink = memorySink();
    const report = await joinStream(sources, sink, { key });
    expectBytes(sink.bytes(), data);
    expect(report).toMatchObject({ damaged: [2], missing: [] });
    expect(tampered(report)).toEqual([2]);

    const opened = await openShards(sources, { key });
    const halves = await Promise.all([opened.read(0, 99_000), opened.read(99_000, data.length - 99_000)]);
    expectBytes(Buffer.concat(halves), data);
    expect(tampered(opened.report())).toEqual([2]);

    // With no shard to spare, there is only the error.
    expect(await failure(() => join(sources.slice(0, 3), { key }))).toMatchObject({
      code: 'AUTHENTICATION_FAILED',
    });
  });

  test('an honest shard with ordinary damage is not taken for the tamperer', async () => {
    const sources = ruined(files, 5, [4]).with(2, alteredAlone(library, files, 4));
    const sink = memorySink();
    expect(tampered(await joinStream(sources, sink, { key }))).toEqual([2]);
    expectBytes(sink.bytes(), data);
  });

  test('a shard that breaks the chain of digests after its change is left out too', async () => {
    const { end } = shapeOf(files[0]).stripes[4];
    const spliced = Buffer.concat([alteredAlone(library, files, 4).subarray(0, end), files[2].subarray(end)]);
    expectBytes(await join(files.with(2, spliced), { key }), data);
  });

  test('a repair does not rewrite honest shards to agree with an altered one', async () => {
    const sources = files.with(2, alteredAlone(library, files, 4));
    const { sinks, open } = memorySinks();
    expect(await failure(() => repairShards(sources, open))).toMatchObject({ code: 'DIGEST_MISMATCH' });
    expect(sinks.size).toBe(0);
    await repairShards(sources.with(2, null), open);
    expectBytes(sinks.get(2).bytes(), files[2]);
  });
});

describe('a key holds against all the shards together', async () => {
  const mirror = { code: 'rs', n: 2, k: 1 };
  const files = await split(data, mirror, { key: KEY });
  const { text, set } = readLabel(files[0]);
  const lies = Buffer.from('what the store would have you read');
  const asPlain = forge(library, files, () => lies, { version: 1, text: text.split(' ')[0] });
  const cut = forge(library, files, (stored) => stored.subarray(0, 72 - 8 + 2 * SEGMENT));
  const keyless = forge(library, files, unchanged, { text: text.replace('+key', '') });

  test('a plain or keyless set under the same id is refused', async () => {
    expectBytes(await join(asPlain), lies);
    for (const forged of [asPlain, keyless, await split(lies, mirror, { encrypt: true })]) {
      expect(await failure(() => join(forged, { key: KEY }))).toMatchObject({
        code: 'AUTHENTICATION_FAILED',
      });
    }
    expect(readLabel(asPlain[0]).set).toEqual(set);
  });

  test.each([
    ['plain', asPlain],
    ['shorter', cut],
    ['keyless', keyless],
  ])('of two mirrors, one that claims to be %s does not win the tie', async (_, forged) => {
    for (const liar of [0, 1]) {
      let report;
      const onReport = (given) => {
        report = given;
      };
      expectBytes(await join(files.with(liar, forged[liar]), { key: KEY, onReport }), data);
      expect(report.sources.map(({ status }) => status === 'ok')).toEqual([liar !== 0, liar !== 1]);
    }
  });
});
