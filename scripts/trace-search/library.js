// The library's own algebra, which the package does not export.
import { fileURLToPath } from 'node:url';
import { buildSync } from 'esbuild';

const MODULES = [
  'algebra/elimination',
  'algebra/field',
  'algebra/matrix',
  'codes/reed-solomon/reed-solomon',
  'codes/trace/polynomials',
  'codes/trace/subspace',
  'codes/trace/table',
  'lists',
];

const { outputFiles } = buildSync({
  stdin: {
    contents: MODULES.map((name) => `export * from './${name}.ts';`).join('\n'),
    resolveDir: fileURLToPath(new URL('../../bindings', import.meta.url)),
  },
  bundle: true,
  format: 'esm',
  write: false,
});

export default await import(`data:text/javascript,${encodeURIComponent(outputFiles[0].text)}`);
