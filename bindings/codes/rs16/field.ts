// GF(2^16) with polynomial 0x1002D. An element is numbered as it is stored: by its coordinates in a Cantor
// basis. Addition is XOR, the elements below 256 are a subfield, and an FFT's twiddles are plain shifts.
import { type FftField, powerOf } from '../fft/field.js';

export const FIELD_SIZE = 65536;
const ORDER = 65535;
const POLYNOMIAL = 0x1002d;

/** The Cantor basis, written as polynomials. Each member b after the first has b² + b equal to the one before. */
const CANTOR_BASIS = [
  0x0001, 0xacca, 0x3c0e, 0x163e, 0xc582, 0xed2e, 0x914c, 0x4012, 0x6c98, 0x10d8, 0x6a72, 0xb900, 0xfdb8,
  0xfb34, 0xff38, 0x991e,
];

/** Every element is a + bθ with a and b in the subfield, and θ² = θ + 128. In this basis b is its high byte. */
export const THETA = 256;
const THETA_SQUARED_PLUS_THETA = 128;

export interface Field16 extends FftField {
  multiply(a: number, b: number): number;
  divide(a: number, b: number): number;
}

function logarithms(): { log: Uint16Array; exp: Uint16Array } {
  const numberOf = new Uint16Array(FIELD_SIZE);
  // Counting in Gray code changes one coordinate at a time.
  for (let count = 1, polynomial = 0; count < FIELD_SIZE; count++) {
    polynomial ^= CANTOR_BASIS[31 - Math.clz32(count & -count)];
    numberOf[polynomial] = count ^ (count >> 1);
  }
  const [log, exp] = [new Uint16Array(FIELD_SIZE), new Uint16Array(ORDER)];
  for (let exponent = 0, polynomial = 1; exponent < ORDER; exponent++) {
    exp[exponent] = numberOf[polynomial];
    log[exp[exponent]] = exponent;
    polynomial = (polynomial << 1) ^ ((polynomial >> 15) * POLYNOMIAL);
  }
  return { log, exp };
}

function build(): Field16 {
  const { log, exp } = logarithms();
  const factorOfHigh = new Int32Array(256);
  const built: Field16 = {
    order: ORDER,
    log,
    exp,
    multiply: (a, b) => (a === 0 || b === 0 ? 0 : exp[(log[a] + log[b]) % ORDER]),
    divide(a, b) {
      if (b === 0) throw new RangeError('division by zero in GF(2^16)');
      return a === 0 ? 0 : powerOf(built, log[a] - log[b]);
    },
    twiddle: (level, point) => point >> level,
    slope: () => 1,
    // A wide factor c + dθ is packed as c, d·t and c + d (see `WideSymbols`). The low byte adds to c, and so to
    // c + d.
    factor: (element) => (element < 256 ? element : factorOfHigh[element >> 8] ^ ((element & 255) * 0x10001)),
  };
  for (let d = 0; d < 256; d++) {
    const c = built.multiply(d, THETA) & 255;
    factorOfHigh[d] = c | (built.multiply(d, THETA_SQUARED_PLUS_THETA) << 8) | ((c ^ d) << 16);
  }
  return built;
}

let field: Field16 | undefined;

/** The field GF(2^16). Its tables take 256 KiB, and are built on first use. */
export function field16(): Field16 {
  field ??= build();
  return field;
}
