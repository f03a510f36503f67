// Fixed addresses in the kernels' memory. bindings/engine/image.ts has the same numbers, and fills them in.

/** The size of the two nibble tables of one factor. Those of the factor c are at the address c · TABLE_BYTES. */
export const TABLE_BYTES: u32 = 32;
/** The addresses of the current pass's operands, as 32-bit words. */
export const POINTERS: u32 = 8192;
/** The four accumulators of XXH64. */
export const STATE: u32 = 10240;
/** One vector that a kernel may overwrite, and must then clear. No hash is under way while a program runs. */
export const SCRATCH: u32 = STATE;

// Vectors of 16 equal bytes. Kernels load them once, before their loops. They must not be written as literals:
// current versions of V8 rebuild a literal vector at every use, with three instructions inside the loop.

/** Bytes of 0: the low table of the factor 0. */
export const ZEROS: u32 = 0;
/** Bytes of 0x0f. */
export const NIBBLE_MASK: u32 = 10272;
/** Bytes of 0x1d: the field's polynomial without its leading term. */
export const POLYNOMIAL: u32 = 10288;
