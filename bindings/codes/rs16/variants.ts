/** Whose bytes a code gives. They differ in their points (points.ts) and their symbols (symbols.ts). */
export const VARIANTS = ['reed-solomon-simd', 'leopard', 'jam'] as const;
export type ReedSolomon16Variant = (typeof VARIANTS)[number];
