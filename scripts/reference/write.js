// `npm run docs`: writes the API reference, generated from the TSDoc of the built package.
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { renderReference } from './markdown.js';
import { readPublicApi } from './public-api.js';

const root = fileURLToPath(new URL('../..', import.meta.url));
const directory = join(root, 'build/reference');

mkdirSync(directory, { recursive: true });
for (const [name, text] of Object.entries(renderReference(readPublicApi(root)))) {
  writeFileSync(join(directory, name), text);
}
console.log(`wrote the reference; start at ${join(directory, 'index.md')}`);
