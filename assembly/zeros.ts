import { ZEROS } from './layout';

/** Whether the `length` bytes from the address `at` are all zero. It reads every one, and none after them. */
export function isZero(at: u32, length: u32): bool {
  const end = at + length;
  let vectors = v128.load(ZEROS);
  for (; at + 64 <= end; at += 64) {
    const first = v128.or(v128.load(at), v128.load(at, 16));
    vectors = v128.or(vectors, v128.or(first, v128.or(v128.load(at, 32), v128.load(at, 48))));
  }
  let bytes: u32 = 0;
  for (; at < end; at++) bytes |= load<u8>(at);
  return bytes == 0 && !v128.any_true(vectors);
}
