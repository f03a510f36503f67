import { execFile } from 'node:child_process';
import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { ROOT, temporaryFolder } from './folders.js';
import { OFFLINE_ENV } from './processes.js';

/** The contents of every `js` code fence in a Markdown text. */
export const examplesIn = (markdown) =>
  [...markdown.matchAll(/^```js\n(.*?)^```/gms)].map(([, code]) => code);

/**
 * Runs an example as a user would: as a module in an empty project that has the built package installed.
 * Resolves to its `stdout` and `stderr`, and rejects unless it exits with 0.
 */
export function runExample(code) {
  const project = temporaryFolder();
  mkdirSync(join(project, 'node_modules'));
  symlinkSync(ROOT, join(project, 'node_modules/shardmend'), 'junction');
  writeFileSync(join(project, 'example.mjs'), code);
  return promisify(execFile)(process.execPath, ['example.mjs'], {
    cwd: project,
    env: OFFLINE_ENV,
    timeout: 60_000,
  });
}
