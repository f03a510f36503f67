import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from './folders.js';

/** The text of each file in examples/recipes/, by its name. */
export function readRecipes() {
  const folder = join(ROOT, 'examples/recipes');
  return Object.fromEntries(
    readdirSync(folder).map((name) => [name, readFileSync(join(folder, name), 'utf8')]),
  );
}

/** Writes each entry of `files`, a name and its content, into `folder`. */
export function writeFiles(folder, files) {
  for (const [name, content] of Object.entries(files)) writeFileSync(join(folder, name), content);
}
