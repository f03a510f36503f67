// Field arithmetic on 16 bytes at once. No branch or address here depends on the bytes.

/**
 * The entries of a 16-byte table at 16 indices. The relaxed swizzle skips a range check. The indices are always
 * below 16, where it agrees with the plain swizzle, which scripts/build-wasm.js puts in its place for `simd`.
 */
function lookUp(table: v128, nibbles: v128): v128 {
  return v128.relaxed_swizzle(table, nibbles);
}

export function lowNibbles(bytes: v128, mask: v128): v128 {
  return v128.and(bytes, mask);
}

/**
 * The high four bits of each byte. x86 has no byte shift, so this shifts 16-bit lanes and masks off the bits that
 * cross over.
 */
export function highNibbles(bytes: v128, mask: v128): v128 {
  return v128.and(i16x8.shr_u(bytes, 4), mask);
}

/** f(x) = f(low) + f(high), for the linear map f whose two nibble tables are given. */
export function applyTables(lowTable: v128, highTable: v128, low: v128, high: v128): v128 {
  return v128.xor(inline.always(lookUp(lowTable, low)), inline.always(lookUp(highTable, high)));
}

/** 2x for each byte x: shift left, and where a bit falls out, add the rest of the field's polynomial. */
export function double(bytes: v128, polynomial: v128, zero: v128): v128 {
  return v128.xor(i8x16.add(bytes, bytes), v128.and(i8x16.lt_s(bytes, zero), polynomial));
}
