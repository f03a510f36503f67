import { POINTERS, POLYNOMIAL, ZEROS } from './layout';
import { double } from './vector';

/**
 * Computes one target by shifts and XORs, eight vectors at a time. For each bit of the coefficients, from the
 * highest, it doubles the sum and adds the sources whose coefficient has that bit. If all are 1, this is a plain
 * XOR.
 */
export function horner(parameters: u32, length: u32): void {
  const polynomial = v128.load(POLYNOMIAL);
  const zero = v128.load(ZEROS);
  const lastCount = parameters + (load<u32>(parameters) << 2);
  for (let at: u32 = 0; at < length; at += 128) {
    let s0 = zero;
    let s1 = zero;
    let s2 = zero;
    let s3 = zero;
    let s4 = zero;
    let s5 = zero;
    let s6 = zero;
    let s7 = zero;
    let next = POINTERS + 4;
    for (let count = parameters + 4; ; count += 4) {
      for (const end = next + (load<u32>(count) << 2); next < end; next += 4) {
        const source = load<u32>(next) + at;
        // This test is always true. Without a branch here, Node 20 does all eight loads first and runs out of
        // registers.
        if (source) {
          s0 = v128.xor(s0, v128.load(source));
          s1 = v128.xor(s1, v128.load(source, 16));
          s2 = v128.xor(s2, v128.load(source, 32));
          s3 = v128.xor(s3, v128.load(source, 48));
        }
        s4 = v128.xor(s4, v128.load(source, 64));
        s5 = v128.xor(s5, v128.load(source, 80));
        s6 = v128.xor(s6, v128.load(source, 96));
        s7 = v128.xor(s7, v128.load(source, 112));
      }
      if (count == lastCount) break;
      s0 = inline.always(double(s0, polynomial, zero));
      s1 = inline.always(double(s1, polynomial, zero));
      s2 = inline.always(double(s2, polynomial, zero));
      s3 = inline.always(double(s3, polynomial, zero));
      s4 = inline.always(double(s4, polynomial, zero));
      s5 = inline.always(double(s5, polynomial, zero));
      s6 = inline.always(double(s6, polynomial, zero));
      s7 = inline.always(double(s7, polynomial, zero));
    }
    const target = load<u32>(POINTERS) + at;
    v128.store(target, s0);
    v128.store(target, s1, 16);
    v128.store(target, s2, 32);
    v128.store(target, s3, 48);
    v128.store(target, s4, 64);
    v128.store(target, s5, 80);
    v128.store(target, s6, 96);
    v128.store(target, s7, 112);
  }
}
