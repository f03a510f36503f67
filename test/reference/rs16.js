// rs16 from its definition: polynomial arithmetic bit by bit, and Lagrange's formula at every parity.
import { indices } from '../support/shards.js';

const BASIS = [
  0x0001, 0xacca, 0x3c0e, 0x163e, 0xc582, 0xed2e, 0x914c, 0x4012, 0x6c98, 0x10d8, 0x6a72, 0xb900, 0xfdb8,
  0xfb34, 0xff38, 0x991e,
];

function times(a, b) {
  let product = 0;
  for (let bit = 15; bit >= 0; bit--) {
    product = (product << 1) ^ (product & 0x8000 ? 0x1002d : 0);
    if ((b >> bit) & 1) product ^= a;
  }
  return product;
}

/** The inverse of a, which is a^(2 + 4 + … + 2^15). */
function inverse(a) {
  let result = 1;
  for (let bit = 1, square = a; bit < 16; bit++) {
    square = times(square, square);
    result = times(result, square);
  }
  return result;
}

const ELEMENT = Uint16Array.from({ length: 65536 }, (_, stored) =>
  BASIS.reduce((sum, element, bit) => sum ^ ((stored >> bit) & 1 ? element : 0), 0),
);
const STORED = new Uint16Array(65536);
for (let stored = 0; stored < 65536; stored++) STORED[ELEMENT[stored]] = stored;

/** The product of two elements, as they are stored. */
export const timesStored = (a, b) => STORED[times(ELEMENT[a], ELEMENT[b])];

const powerOfTwo = (count) => 2 ** Math.ceil(Math.log2(count));
const run = (start, end) => indices(end - start).map((at) => ELEMENT[start + at]);

/** The offsets of the low and the high byte of each symbol. */
export function symbolPlaces(variant, size) {
  if (variant === 'jam') return indices(size / 2).map((at) => [2 * at, 2 * at + 1]);
  return indices(Math.ceil(size / 64)).flatMap((block) => {
    const half = Math.min(64, size - 64 * block) / 2;
    return indices(half).map((at) => [64 * block + at, 64 * block + half + at]);
  });
}

export function referenceRs16({ n, k, variant }, data) {
  const multiple = variant === 'leopard' ? 64 : 2;
  const size = multiple * Math.ceil(data.length / k / multiple);
  const shards = indices(n).map(() => new Uint8Array(size));
  for (const index of indices(k)) shards[index].set(data.subarray(index * size, (index + 1) * size));

  const high = variant === 'leopard' || powerOfTwo(k) > powerOfTwo(n - k);
  const m = powerOfTwo(high ? n - k : k);
  // The data's points, then those of the zeros.
  const nodes = high ? run(m, powerOfTwo(m + k)) : run(0, m);
  const parityPoints = high ? run(0, n - k) : run(m, m + n - k);
  const productAt = (x) =>
    nodes.reduce((product, node) => (node === x ? product : times(product, x ^ node)), 1);
  const atNodes = nodes.slice(0, k).map(productAt);
  const places = symbolPlaces(variant, size);
  for (const [at, x] of parityPoints.entries()) {
    const atX = productAt(x);
    for (const index of indices(k)) {
      const weight = times(atX, inverse(times(x ^ nodes[index], atNodes[index])));
      for (const [low, top] of places) {
        const term = STORED[times(weight, ELEMENT[shards[index][low] + 256 * shards[index][top]])];
        shards[k + at][low] ^= term;
        shards[k + at][top] ^= term >> 8;
      }
    }
  }
  return shards;
}
