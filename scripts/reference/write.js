// `npm run docs`: writes the API reference, generated from the TSDoc of the built package.
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { renderReference } from './markdown.js';
import { readPublicApi } from './public-api.js';

const root = fileURLToPath(new URL('../..', import.meta.url));
const page = join(root, 'build/reference/index.md');

mkdirSync(dirname(page), { recursive: true });
writeFileSync(page, renderReference(readPublicApi(root)));
console.log(`wrote ${page}`);
