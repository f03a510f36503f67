// Shift-and-XOR for one matrix: from the values of a polynomial at the points 0 … 11 to those at 12 … 15.
//
// The 16 values u_i satisfy Σ i^r·u_i = 0 for r < 4. Squaring is additive, so those powers have degree 2 at most in
// the bits of i, and the checks involve only XORs of the values whose points have some bits set. Each block of
// four points has four such sums: of all, of the odd ones, of the high two, and the last alone. Solving the
// checks for the sums of the fourth block leaves a few small coefficients, in place of 48 large ones.
import { POINTERS } from './layout';
import { double } from './vector';

function add3(a: v128, b: v128, c: v128): v128 {
  return v128.xor(v128.xor(a, b), c);
}

function value(point: u32, at: u32): v128 {
  return v128.load(load<u32>(POINTERS + 16 + 4 * point) + at);
}

/** One round of Horner's rule. */
function shiftIn(sum: v128, term: v128, polynomial: v128, zero: v128): v128 {
  return v128.xor(inline.always(double(sum, polynomial, zero)), term);
}

/** A source may be one of the targets: each vector of it is read before any is written. */
// biome-ignore format: one line a round
export function extend(length: u32): void {
  const polynomial = i8x16.splat(0x1d);
  const zero = i8x16.splat(0);
  for (let at: u32 = 0; at < length; at += 16) {
    // Each kind of sum over blocks 0 and 1 (q), over blocks 0 and 2 (p), and over all three.
    let last = inline.always(value(3, at));
    let oddP = v128.xor(last, inline.always(value(1, at)));
    let u = inline.always(value(2, at));
    let highP = v128.xor(last, u);
    let allP = inline.always(add3(oddP, u, inline.always(value(0, at))));

    let u3 = inline.always(value(7, at));
    let odd = v128.xor(u3, inline.always(value(5, at)));
    u = inline.always(value(6, at));
    const allQ = v128.xor(allP, inline.always(add3(odd, u, inline.always(value(4, at)))));
    const oddQ = v128.xor(oddP, odd);
    const highQ = inline.always(add3(highP, u3, u));
    last = v128.xor(last, u3);

    u3 = inline.always(value(11, at));
    last = v128.xor(last, u3);
    odd = v128.xor(u3, inline.always(value(9, at)));
    u = inline.always(value(10, at));
    let high = v128.xor(u3, u);
    let all = inline.always(add3(odd, u, inline.always(value(8, at))));
    oddP = v128.xor(oddP, odd);
    highP = v128.xor(highP, high);
    allP = v128.xor(allP, all);
    odd = v128.xor(odd, oddQ);
    high = v128.xor(high, highQ);
    all = v128.xor(all, allQ);

    // last += 64·all + 84·allP + 152·allQ + 6·oddP + 28·oddQ + 8·highP + 48·highQ
    let sum = inline.always(shiftIn(allQ, v128.xor(allP, all), polynomial, zero));
    sum = inline.always(shiftIn(sum, highQ, polynomial, zero));
    sum = inline.always(shiftIn(sum, inline.always(add3(v128.xor(allP, allQ), oddQ, highQ)), polynomial, zero));
    sum = inline.always(shiftIn(sum, inline.always(add3(allQ, oddQ, highP)), polynomial, zero));
    sum = inline.always(shiftIn(sum, inline.always(add3(allP, oddP, oddQ)), polynomial, zero));
    sum = inline.always(shiftIn(sum, oddP, polynomial, zero));
    last = inline.always(shiftIn(sum, last, polynomial, zero));

    // With w = 2·(allP + 6·allQ) and y = 8·allQ: high += 6·allP + 28·allQ = 3·w + y, odd += 8·allP + 48·allQ = 4·w.
    const twice = inline.always(double(allQ, polynomial, zero));
    const fourfold = inline.always(double(twice, polynomial, zero));
    const w = inline.always(double(inline.always(add3(allP, twice, fourfold)), polynomial, zero));
    const twiceW = inline.always(double(w, polynomial, zero));
    high = inline.always(shiftIn(fourfold, inline.always(add3(high, w, twiceW)), polynomial, zero));
    odd = inline.always(shiftIn(twiceW, odd, polynomial, zero));

    const third = v128.xor(high, last);
    v128.store(load<u32>(POINTERS) + at, inline.always(add3(all, odd, third)));
    v128.store(load<u32>(POINTERS, 4) + at, v128.xor(odd, last));
    v128.store(load<u32>(POINTERS, 8) + at, third);
    v128.store(load<u32>(POINTERS, 12) + at, last);
  }
}
