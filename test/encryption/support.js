// Reads and forges encrypted sets from the specification. Shared with scripts, so it is given the library.
import { geometry, hash, readData, readLabel, u64, unitChecksum } from '../format/second-reader.js';
import { forgeLabel } from '../shards/support.js';
import { seeded } from '../support/random.js';

export const KEY = seeded(32).bytes(32);
export const SEGMENT = 65536;
/** Where segment i starts in the user's data. */
export const dataStart = (i) => Math.max(0, i * (SEGMENT - 16) - 40);

/** A `decodeStripe` for the second reader. */
export const decoderOf = (library) => (spec, blocks, size) => {
  const codec = library.createCodec(spec);
  return codec.decode(
    Array.from({ length: codec.n }, (_, index) => blocks.get(index) ?? null),
    size,
  );
};

/** What someone who holds all the shards can do: write any stored bytes and labels, with every check put right. */
export function forge(library, files, change, labelFields = {}) {
  const stored = change(readData(files, decoderOf(library)));
  const label = { ...readLabel(files[0], true), length: stored.length, ...labelFields };
  label.size = 60 + label.text.length;
  const { spec, B, setKey, stripes, mark } = geometry(label);
  const codec = library.createCodec(spec);
  const forged = Array.from({ length: codec.n }, (_, index) => {
    const file = Buffer.alloc(stripes.at(-1).end + label.size);
    file.set(forgeLabel({ ...label, kind: 0, index, length: 0 }));
    file.set(
      Buffer.concat([u64(stored.length), u64(hash(u64(stored.length), setKey + BigInt(index)))]),
      mark,
    );
    file.set(forgeLabel({ ...label, kind: 1, index }), stripes.at(-1).end);
    return file;
  });
  let digest = setKey;
  for (const stripe of stripes) {
    const message = Buffer.alloc(B * stripe.q);
    message.set(stored.subarray(stripe.dataEnd - stripe.m, stripe.dataEnd));
    digest = hash(
      Buffer.concat([u64(hash(message.subarray(0, -8), stripe.key)), u64(stripe.dataEnd)]),
      digest,
    );
    message.set(u64(digest), message.length - 8);
    for (const [index, block] of codec.encode(message).entries()) {
      forged[index].set(block, stripe.start);
      for (let unit = 0; unit < stripe.units; unit++) {
        forged[index].set(u64(unitChecksum(forged[index], index, stripe, unit)), stripe.sums + 8 * unit);
      }
    }
  }
  return forged;
}

/**
 * Shard k − 1 of a systematic code, with one byte of a stripe changed. That shard holds the digests, which are put
 * right as well, so decoding from the data shards sees nothing wrong.
 */
export function alteredAlone(library, files, stripeNumber) {
  const { spec, stripes } = geometry(readLabel(files[0], true));
  const change = (stored) => {
    stored[stripes[stripeNumber].dataEnd - 1] ^= 1;
    return stored;
  };
  return forge(library, files, change)[spec.k - 1];
}
