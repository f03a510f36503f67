import type { BigIntStats } from 'node:fs';
import { dirname } from 'node:path';
import type { ByteSink } from '../index.js';
import { InputFile } from '../node/files/input-file.js';
import { followLink } from '../node/files/paths.js';
import type { Publication } from '../node/files/publish.js';
import type { StagedFile } from '../node/files/staged.js';
import { occupantOf, PRIVATE, permissions } from '../node/files/status.js';
import { freePath } from './names.js';
import type { Outputs } from './outputs.js';
import { shardAt } from './shard-files.js';
import { shortened } from './text.js';

const COPY_SIZE = 2 ** 20;
const SAMPLES = 64;
const SAMPLE_SIZE = 32;

export interface WrittenShard {
  index: number;
  path: string;
  /** Whether it took the place of a file that held the same shard. */
  replaced: boolean;
  /** Where the unrecognizable file that had its name is now. */
  keptAs?: string;
  /** The usual name, if another file has it. */
  insteadOf?: string;
}

/** Whether a file that says nothing of itself looks like what is left of this shard. */
async function isRemnant(path: string, rebuilt: StagedFile): Promise<boolean> {
  const files: InputFile[] = [];
  try {
    for (const name of [path, rebuilt.temporary]) files.push(await InputFile.open(name));
    const [old, shard] = files;
    if (old.size === 0 || old.size === shard.size) return true;
    const common = Math.min(old.size, shard.size);
    const length = Math.min(SAMPLE_SIZE, common);
    for (let sample = 0; sample < SAMPLES; sample++) {
      const offset = Math.floor((sample * (common - length)) / (SAMPLES - 1));
      if (Buffer.compare(await old.read(offset, length), await shard.read(offset, length)) === 0) return true;
    }
    return false;
  } catch {
    return false;
  } finally {
    for (const file of files) file.close();
  }
}

interface ShardPublication extends Publication {
  written: WrittenShard;
}

interface StagedShard {
  index: number;
  path: string;
  file: StagedFile;
}

/** Finds each rebuilt shard a name, without ever destroying a file that is not that same shard. */
export class RebuiltShards {
  readonly #outputs: Outputs;
  readonly #secret: boolean;
  readonly #sibling: BigIntStats | undefined;
  readonly #staged: StagedShard[] = [];

  /** New files take after `sibling`, another shard of the set. */
  constructor(outputs: Outputs, code: string, sibling: BigIntStats | undefined) {
    this.#outputs = outputs;
    this.#secret = code === 'ramp';
    this.#sibling = sibling;
  }

  /** A sink for a shard that is meant for `path`, where a damaged file `like` it may stand. */
  open(index: number, path: string, like?: BigIntStats): ByteSink {
    this.#outputs.makeDirectory(dirname(path));
    const file = this.#stage(path, like);
    this.#staged.push({ index, path, file });
    return this.#outputs.sink(file);
  }

  /** Puts each shard in the place of its `damaged` files, or if it has none, where it was meant for. */
  async commit(set: string, damaged: (index: number) => string[] = () => []): Promise<WrittenShard[]> {
    const publications: ShardPublication[] = [];
    const claimed = new Set(this.#staged.flatMap(({ index }) => damaged(index)));
    for (const staged of this.#staged) {
      const { index } = staged;
      const paths = damaged(index);
      if (paths.length === 0) publications.push(await this.#place(staged, set, claimed));
      for (const path of paths) {
        const file =
          path === staged.path ? staged.file : await this.#copy(staged.file, path, occupantOf(path));
        publications.push({ file, path: file.path, replace: true, written: { index, path, replaced: true } });
      }
    }
    await this.#outputs.commit(publications);
    return publications.map(({ written }) => written);
  }

  /** The paths `claimed` are those of other shards, which are about to be replaced. */
  async #place(
    { index, path, file }: StagedShard,
    set: string,
    claimed: ReadonlySet<string>,
  ): Promise<ShardPublication> {
    const occupant = occupantOf(path);
    const held = occupant && (await shardAt(path));
    const replaced = held?.set === set && held.index === index;
    const written = { index, path, replaced };
    if (!occupant || replaced) return { file, path: file.path, replace: replaced, written };
    if (!held && !claimed.has(path) && (await isRemnant(path, file))) {
      const keptAs = freePath(file.path, '.damaged');
      return { file, path: file.path, moveAsideTo: keptAs, written: { ...written, keptAs } };
    }
    const other = freePath(path);
    // Through a link, the shard was staged in another directory, perhaps on another disk.
    const nearby = file.path === path ? file : await this.#copy(file, other);
    return { file: nearby, path: other, written: { ...written, path: other, insteadOf: path } };
  }

  #stage(path: string, like = this.#sibling): StagedFile {
    const mode = (like ? permissions(like) : 0o666) & (this.#secret ? PRIVATE : 0o777);
    return this.#outputs.stage(followLink(path), { like, mode });
  }

  /** Where a shard belongs in a second place, or in another than was expected. */
  async #copy(original: StagedFile, path: string, like?: BigIntStats): Promise<StagedFile> {
    const source = await InputFile.open(original.temporary);
    const copy = this.#stage(path, like);
    for (let offset = 0; offset < source.size; offset += COPY_SIZE) {
      await copy.append([await source.read(offset, Math.min(COPY_SIZE, source.size - offset))]);
    }
    source.close();
    return copy;
  }
}

export function writtenLines(written: readonly WrittenShard[]): string[] {
  const lines = written.map(({ path, replaced, keptAs, insteadOf }) => {
    const line = `${replaced ? 'replaced ' : 'rebuilt  '} ${path}`;
    if (keptAs) return `${line} (what stood there is kept as ${keptAs})`;
    return insteadOf ? `${line} (another file has the name ${insteadOf})` : line;
  });
  return shortened(lines);
}
