// Follows a page of the manual as a reader would, in a temporary directory and against the mock S3 server.
import { execFile } from 'node:child_process';
import { chmodSync, mkdirSync, readFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { fakeS3 } from '../servers/fake-s3.js';
import { ROOT } from '../support/folders.js';
import { OFFLINE_ENV } from '../support/processes.js';
import { CLI, sandbox } from './sandbox.js';

export const readPage = (page) => readFileSync(join(ROOT, page), 'utf8');

/** The text under each heading of a page, by the heading's title. */
export function sectionsOf(page) {
  const sections = readPage(page).split(/^##+ /m).slice(1);
  return Object.fromEntries(sections.map((text) => [text.split('\n')[0], text]));
}

/** Hides what differs from run to run: ids, times, sizes and the widths of columns. */
const normalized = (line) =>
  line
    .replace(/\b[0-9a-f]{8}\b/g, 'ID')
    .replace(/\d{4}-\d\d-\d\d \d\d:\d\d:\d\d/g, 'TIME')
    .replace(/[\d.]+ [KM]iB/g, 'SIZE')
    .replace(/ +/g, ' ')
    .trim();

/** A command must succeed, unless its comment gives another exit status. A crontab's jobs are run once each. */
function scriptOf(language, block) {
  if (language === 'crontab') return block.replace(/^(\S+ ){5}/gm, '').replaceAll('|| echo', '|| ! echo');
  return block.replace(/^(.*?) +# exit status (\d)$/gm, 'status=0; $1 || status=$?; test $status = $2');
}

/** A sandbox with the files that the manual's examples use. `/mnt` stands for a directory inside it. */
export async function reader() {
  const box = sandbox();
  box.random('photos/a.jpg', 200_000);
  box.random('taxes.pdf', 5000);
  box.random('key.pem', 100);
  box.write('bin/shardmend', '#!/bin/sh\nexec "$NODE" "$CLI" "$@"\n');
  chmodSync(box.at('bin/shardmend'), 0o755);
  mkdirSync(box.at('s3'));
  const s3 = await fakeS3(box.at('s3'));
  onTestFinished(() => s3.close());
  const env = {
    ...Object.fromEntries(Object.entries(OFFLINE_ENV).filter(([name]) => !/^AWS_|_proxy$/i.test(name))),
    PATH: box.at('bin') + delimiter + process.env.PATH,
    HOME: box.at('.'),
    NODE: process.execPath,
    CLI,
    AWS_ENDPOINT_URL: s3.url,
    AWS_ACCESS_KEY_ID: 'id',
    AWS_SECRET_ACCESS_KEY: 'secret',
  };
  const localized = (text) => text.replaceAll('/mnt/', 'mnt/');

  /** Resolves to a script's exit status and all its output. It must not block, as the S3 server is in this process. */
  const attempt = (script) =>
    new Promise((resolve) => {
      const args = ['-c', `set -euo pipefail; exec 2>&1\n${localized(script)}`];
      execFile('bash', args, { cwd: box.at('.'), env }, (error, output) =>
        resolve({ status: error ? (error.code ?? error.signal) : 0, output }),
      );
    });

  async function run(script) {
    const { status, output } = await attempt(script);
    expect(status, `${script}\n${output}`).toBe(0);
    return output;
  }

  /** Runs the `sh` and `crontab` blocks. A `text` block straight after one quotes lines of its output. */
  async function follow(...texts) {
    const blocks = [
      ...texts.join('\n').matchAll(/^```(sh|crontab)\n(.*?)^```\n(?:\n```text\n(.*?)\n```)?/gms),
    ];
    expect(blocks.length).toBeGreaterThan(0);
    for (const [, language, block, quoted] of blocks) {
      const lines = (await run(scriptOf(language, block))).split('\n').map(normalized);
      for (const line of quoted?.split('\n') ?? []) expect(lines).toContain(normalized(localized(line)));
    }
  }

  await run('tar cf photos.tar photos');
  return { box, s3, attempt, run, follow };
}
