// Prints what each way of importing the package adds to a minified bundle, as a Markdown table.
import { fileURLToPath } from 'node:url';
import { gzipSync } from 'node:zlib';
import { buildSync } from 'esbuild';

const IMPORTS = [
  '{ reedSolomon }',
  '{ reedSolomon16 }',
  '{ lrc }',
  '{ msr }',
  '{ mbr }',
  '{ clay }',
  '{ ramp }',
  '{ algebraicGeometry }',
  '{ createCodec }',
  '{ splitStream }',
  '{ split, join }',
  '*',
];

const resolveDir = fileURLToPath(new URL('..', import.meta.url));
const kilobytes = (bytes) => `${(bytes.length / 1000).toFixed(1)} KB`;

console.log('| Import | Minified | Gzipped |\n|---|--:|--:|');
for (const names of IMPORTS) {
  const stdin = { contents: `export ${names} from 'shardmend';`, resolveDir };
  const [{ contents }] = buildSync({
    stdin,
    bundle: true,
    minify: true,
    format: 'esm',
    write: false,
    logLevel: 'error',
  }).outputFiles;
  console.log(`| \`${names}\` | ${kilobytes(contents)} | ${kilobytes(gzipSync(contents, { level: 9 }))} |`);
}
