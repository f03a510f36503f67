// The matrices that get an unrolled kernel. To add one, add a line here, and keep it only if
// `npm run bench -- kernels` shows that it is faster. A line adds 100 to 600 bytes to every gzipped bundle.
// `cauchy` has none: its matrix is not sparse in the Möbius basis, and such kernels gain at most 15%.
import { fileURLToPath } from 'node:url';
import { buildSync } from 'esbuild';

/** The library's own definitions of the matrices. Node 20 cannot import TypeScript, so they are bundled first. */
function importMatrices() {
  const contents = `
    export { lagrangeMatrix } from './codes/lagrange.ts';
    export { fastParity } from './codes/reed-solomon/fast-matrix.ts';
    export { range } from './lists.ts';`;
  const stdin = { contents, resolveDir: fileURLToPath(new URL('../../bindings', import.meta.url)) };
  const [{ text }] = buildSync({ stdin, bundle: true, format: 'esm', write: false }).outputFiles;
  return import(`data:text/javascript,${encodeURIComponent(text)}`);
}

const { lagrangeMatrix, fastParity, range } = await importMatrices();

/**
 * @typedef {object} Kernel
 * @property {string} name What the generated source and the tests call it.
 * @property {{ rows: number, columns: number, data: Uint8Array }} matrix
 * @property {boolean} [moebius] Whether to work in the Möbius basis, as circuit.js explains.
 * @property {boolean} [noTables] Whether to make all products by doubling, however large the entries are.
 * @property {number} [vectors] Vectors of each shard in one turn of the loop, where registers allow more than 1.
 * @property {number} [fewestRows] The kernel also serves its first rows, from this many up.
 * @property {number} [fewestColumns] The kernel also serves any selection of its columns, from this many up.
 */

function vandermonde(k, parities, options) {
  const matrix = lagrangeMatrix(range(0, k), range(k, k + parities));
  return { name: `vandermonde${k}x${parities}`, matrix, moebius: true, ...options };
}

/** Each shape of the `fast` matrix is the top left corner of every larger one. */
function fast(fewestColumns, k) {
  return { name: `fast${k}`, matrix: fastParity(k + 4, k), noTables: true, fewestRows: 2, fewestColumns };
}

/** @type {Kernel[]} The engine takes the first kernel that serves a matrix. */
export const KERNELS = [
  vandermonde(3, 1, { vectors: 4 }),
  vandermonde(3, 2, { vectors: 2 }),
  vandermonde(4, 2, { vectors: 2 }),
  vandermonde(6, 2, { vectors: 2 }),
  vandermonde(6, 3, { vectors: 2 }),
  vandermonde(8, 3),
  vandermonde(8, 4),
  vandermonde(10, 4),
  // The planes of a Clay code with 16 nodes have this matrix too, with columns reordered or left out.
  vandermonde(12, 4, { noTables: true, fewestColumns: 4 }),
  vandermonde(16, 4),
  vandermonde(17, 3),
  fast(2, 4),
  fast(5, 6),
  fast(7, 9),
  fast(10, 10),
  fast(11, 14),
  fast(15, 20),
];
