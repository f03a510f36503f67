import type { CodeParameters } from 'shardmend';
import { offerCodes } from './codes.js';
import { acceptFiles, action, byId, element } from './dom.js';
import { samplePicture } from './sample.js';
import { makeShards } from './shards.js';
import { measureEngines } from './speed.js';
import { formatBytes } from './text.js';

let file: File | undefined;
let code: CodeParameters;
let attempts = 0;

/**
 * Splits the chosen file. If the job fails or is cancelled, and no later job has replaced it, the user can try
 * again.
 */
async function cutFile(): Promise<void> {
  if (!file) return;
  const attempt = ++attempts;
  byId('retry').hidden = true;
  const made = await makeShards(file, code, byId<HTMLInputElement>('encrypt').checked);
  if (attempt === attempts) byId('retry').hidden = made;
}

function chooseFile(chosen: File): void {
  file = chosen;
  // The name is isolated, so that one written right to left does not reverse the size beside it.
  byId('file-name').replaceChildren(element('bdi', {}, file.name), ` · ${formatBytes(file.size)}`);
  cutFile();
}

offerCodes((parameters) => {
  code = parameters;
  cutFile();
});
byId('encrypt').addEventListener('change', cutFile);
acceptFiles(byId('file-drop'), ([first]) => chooseFile(first));
action('sample', async () => chooseFile(await samplePicture()));
action('retry', () => {
  byId('knock').focus();
  cutFile();
});
action('measure', measureEngines);

// A file dropped beside a zone would otherwise replace the page.
for (const type of ['dragover', 'drop']) addEventListener(type, (event) => event.preventDefault());
