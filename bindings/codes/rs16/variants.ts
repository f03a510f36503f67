/** The implementations that `rs16` can match. They differ in their points (points.ts) and symbols (symbols.ts). */
export const VARIANTS = ['reed-solomon-simd', 'leopard', 'jam'] as const;
/** An implementation whose parity bytes `reedSolomon16` can match. */
export type ReedSolomon16Variant = (typeof VARIANTS)[number];
