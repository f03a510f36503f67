// The shards of the chosen file: losing, repairing and downloading them.
import type { CodeParameters, SetInfo } from 'shardmend';
import { action, byId, downloadLink, element, replaceDownloads, say } from './dom.js';
import { forgetRecovery, recoverFrom } from './recover.js';
import { cancel, runTask } from './tasks.js';
import { count, formatBytes } from './text.js';
import { trafficCharts } from './traffic.js';

/** The pause between downloads, because browsers ignore downloads that start too close together. */
const DOWNLOAD_GAP_MILLISECONDS = 150;

interface Shard {
  readonly index: number;
  readonly tile: HTMLButtonElement;
  /** The shard's bytes. They are kept while it is marked as lost, so that its repair can be checked against them. */
  file: File;
  lost: boolean;
  rebuilt: boolean;
}

let info: SetInfo;
let shards: Shard[] = [];

const status = byId('shards-status');
const repairStatus = byId('repair-status');
const survivors = () => shards.filter(({ lost }) => !lost);
const lostIndices = () => shards.filter(({ lost }) => lost).map(({ index }) => index);

const enableKnock = action('knock', () =>
  toggle(survivors()[Math.floor(Math.random() * survivors().length)]),
);
const enableRepair = action('repair', repair);
const enableDownload = action('download-all', downloadAll);
const enableRecover = action('use-survivors', () => recoverFrom(survivors().map(({ file }) => file)));

function stateOf({ index, lost, rebuilt }: Shard): string {
  if (lost) return 'lost';
  if (rebuilt) return 'rebuilt';
  if (info.spec.code === 'ramp') return 'share';
  return index < info.k ? 'data' : 'parity';
}

function render(): void {
  for (const shard of shards) {
    const { tile, index, lost } = shard;
    tile.dataset.state = stateOf(shard);
    tile.setAttribute('aria-label', `Shard ${index}, ${stateOf(shard)}`);
    tile.setAttribute('aria-pressed', String(lost));
    tile.replaceChildren(String(index), element('small', {}, stateOf(shard)));
  }
  const links = survivors().map(({ file, index }) => {
    const link = downloadLink(file, `↓ ${index}`);
    link.title = file.name;
    link.setAttribute('aria-label', `Download ${file.name}`);
    return element('li', {}, link);
  });
  replaceDownloads(byId('downloads'), ...links);
  for (const enable of [enableKnock, enableDownload, enableRecover]) enable(links.length > 0);
  enableRepair(links.length < shards.length);
}

function forgetRepair(): void {
  cancel('repair');
  say(repairStatus, '');
  byId('traffic').replaceChildren();
  for (const shard of shards) shard.rebuilt = false;
}

function toggle(shard: Shard): void {
  forgetRepair();
  shard.lost = !shard.lost;
  const lost = lostIndices().length;
  if (lost > info.tolerance)
    say(repairStatus, `${lost} lost: more than this code is sure to survive.`, 'bad');
  else if (lost > 0) say(repairStatus, `${lost} lost. The file is still safe.`);
  render();
}

async function repair(): Promise<void> {
  const lost = lostIndices();
  const result = await runTask('repair', { shards: shards.map(({ file }) => file), lost }, repairStatus);
  if (!result) return;
  for (const [at, index] of result.plan.lost.entries()) {
    const file = new File([result.rebuilt[at]], shards[index].file.name);
    Object.assign(shards[index], { file, lost: false, rebuilt: true });
  }
  const helpers = count(result.sent.length, 'helper');
  say(repairStatus, `Rebuilt ${count(lost.length, 'shard')} from ${helpers}, byte for byte.`, 'good');
  byId('traffic').replaceChildren(...trafficCharts(info, result));
  render();
}

async function downloadAll(): Promise<void> {
  for (const link of byId('downloads').querySelectorAll('a')) {
    if (!link.isConnected) return;
    link.click();
    await new Promise((resolve) => setTimeout(resolve, DOWNLOAD_GAP_MILLISECONDS));
  }
}

function show(files: File[]): void {
  forgetRepair();
  shards = files.map((file, index) => {
    const tile = element('button', { type: 'button', className: 'shard' });
    const shard = { index, tile, file, lost: false, rebuilt: false };
    tile.addEventListener('click', () => toggle(shard));
    return shard;
  });
  byId('shards').replaceChildren(...shards.map(({ tile }) => element('li', {}, tile)));
  render();
}

/** Shows what the holder of one shard can read. Bytes that are not printable ASCII become dots. */
function showPeek(bytes: Uint8Array): void {
  const hidden = info.encrypted || info.spec.code === 'ramp';
  byId('peek-caption').textContent = hidden
    ? `Shard 0 alone is unreadable: it takes ${info.k} shards to get the file. Its holder sees this:`
    : 'Shard 0 alone gives part of the file away. Its holder sees this:';
  const characters = Array.from(bytes, (byte) =>
    byte >= 32 && byte < 127 ? String.fromCharCode(byte) : '·',
  );
  byId('peek-bytes').textContent = characters.join('');
  byId('peek').hidden = false;
}

/** Resolves to whether the shards were made. */
export async function makeShards(file: File, code: CodeParameters, encrypt: boolean): Promise<boolean> {
  forgetRecovery();
  show([]);
  byId('peek').hidden = true;
  const result = await runTask('split', { file, code, encrypt }, status);
  if (!result) return false;
  info = result.info;
  showPeek(result.peek);
  const { n, fileSize, tolerance } = info;
  const nameOf = (index: number) => `${file.name}.${String(index).padStart(String(n - 1).length, '0')}.shard`;
  show(result.shards.map((blob, index) => new File([blob], nameOf(index))));
  const storage = file.size > 0 ? `, ${((n * fileSize) / file.size).toFixed(1)}× the file in all` : '';
  say(
    status,
    `${n} shards of ${formatBytes(fileSize)}${storage}. Any ${tolerance} can be lost. Press one to knock it out, and again to undo.`,
  );
  return true;
}

render();
