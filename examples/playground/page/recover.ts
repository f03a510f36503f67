// Getting a file back from the shards that are dropped in, over as many drops as it takes.
import type { SetReport } from 'shardmend';
import { acceptFiles, action, byId, downloadLink, element, replaceDownloads, say } from './dom.js';
import { cancel, runTask } from './tasks.js';
import { count, formatBytes } from './text.js';

const status = byId('recover-status');
const results = byId('recovered');

/** The shards dropped so far, which are kept until there are enough to recover the file. */
let waiting: File[] = [];

function keepWaiting(files: File[]): void {
  waiting = files;
  byId('forget-shards').hidden = files.length === 0;
  byId('shard-prompt').textContent =
    files.length === 0
      ? 'Drop shards here, in any order'
      : `${count(files.length, 'file')} so far. Drop more here, or start over.`;
}

export function forgetRecovery(): void {
  cancel('join');
  say(status, '');
  replaceDownloads(results);
}

/** Shards do not store a name, so it comes from what their own files are called. */
function originalName(files: File[], { sources }: SetReport): string {
  const shard = sources.find((source) => source.status !== 'stray');
  return files[shard?.source ?? 0].name.match(/^(.+)\.\d+( ?\(\d+\))?\.shard$/)?.[1] ?? 'recovered';
}

function remarks(files: File[], { sources }: SetReport): HTMLElement[] {
  const reasons = { damaged: 'is damaged, and was worked around', stray: 'is no shard, and was skipped' };
  const items = sources.flatMap(({ source, status }) =>
    status === 'damaged' || status === 'stray' ? [`${files[source].name} ${reasons[status]}.`] : [],
  );
  return items.map((text) => element('p', { className: 'note' }, text));
}

export async function recoverFrom(files: File[]): Promise<void> {
  replaceDownloads(results);
  const result = await runTask('join', { shards: files }, status);
  if (!result) return;
  keepWaiting([]);
  const { report } = result;
  const file = new File([result.file], originalName(files, report));
  const present = `${report.n - report.missing.length} of ${report.n} shards`;
  const check = report.encrypted ? 'It is decrypted and authentic.' : 'Its checksum matches.';
  say(status, `Recovered ${formatBytes(file.size)} from ${present}. ${check}`, 'good');

  const link = downloadLink(file, `Download ${file.name}`);
  replaceDownloads(results, link, ...remarks(files, report));
  if (/\.(png|jpe?g|gif|webp|avif)$/i.test(file.name)) {
    results.prepend(element('img', { src: link.href, alt: 'The recovered picture' }));
  }
}

acceptFiles(byId('shard-drop'), (files) => {
  keepWaiting([...waiting, ...files]);
  recoverFrom(waiting);
});

action('forget-shards', () => {
  forgetRecovery();
  keepWaiting([]);
  byId('shard-input').focus();
});

keepWaiting([]);
