// Sorts files into sets by their labels.
import { cachedCodeOfSpec } from '../../codec/compiled-cache.js';
import type { Code } from '../../codes/code.js';
import { isDecodable } from '../../codes/recovery.js';
import { mayBeArchive } from '../../format/file-names.js';
import type { SetInfo, ShardInfo } from '../../format/info.js';
import { createdField } from '../../format/set-id.js';
import { groupBy } from '../../lists.js';
import { commonName, mostCommon, parseShardName } from '../names.js';
import type { SetListing } from '../reports.js';
import type { FoundFile } from './found-file.js';

/** The distinct shards that some files hold. */
export function indicesIn(files: readonly FoundFile[]): number[] {
  return [...new Set(files.flatMap(({ info }) => info?.index ?? []))];
}

/** What a label says of its set's code and encryption, as text to compare. */
export function variantOf({
  spec,
  stripeSize,
  encrypted,
  keyRequired,
}: Omit<SetInfo, 'byteLength' | 'fileSize'>): string {
  return JSON.stringify([spec, stripeSize, encrypted, keyRequired]);
}

/** Sorts the files of one id by what else their labels say. Only a forged label gives a second group. */
function variantsOf(members: readonly FoundFile[]): FoundFile[][] {
  return [...groupBy(members, ({ info }) => variantOf(info as ShardInfo)).values()];
}

/** What each group of files with like labels says, if that group could be decoded. */
export function decodableVariants(members: readonly FoundFile[]): ShardInfo[] {
  return variantsOf(members).flatMap((files) => {
    const info = files[0].info as ShardInfo;
    return isDecodable(cachedCodeOfSpec(info.spec, undefined).code, indicesIn(files)) ? info : [];
  });
}

/** Whether some of the files of one id make up an encrypted set that can be decoded. */
export function holdEncryptedSet(members: readonly FoundFile[]): boolean {
  return (
    members.some(({ info }) => info?.encrypted) &&
    decodableVariants(members).some(({ encrypted }) => encrypted)
  );
}

/** What the labels in most stores say, so that one store cannot change a set's description. */
function commonInfo(members: readonly FoundFile[]): ShardInfo {
  const storesOf = (files: readonly FoundFile[]): number => new Set(files.map(({ client }) => client)).size;
  const commonest = (groups: FoundFile[][]): FoundFile[] =>
    groups.sort((a, b) => storesOf(b) - storesOf(a) || b.length - a.length)[0];
  const alike = commonest(variantsOf(members));
  const withEnds = alike.filter(({ info }) => info?.fileSize !== undefined);
  // Data of slightly different lengths gives files of one size, so both are compared.
  const byLength = groupBy(withEnds, ({ info }) => `${info?.fileSize} ${info?.byteLength}`);
  return (commonest([...byLength.values()]) ?? alike)[0].info as ShardInfo;
}

/** The files whose labels give one id. */
export class StoredSet {
  /** There is at least one. */
  readonly members: readonly FoundFile[];
  /** What the members' labels say. If any member still has its end, this gives the lengths. */
  readonly info: ShardInfo;
  /** The name that the members in most stores go by, or `undefined` if none is named as a shard. */
  readonly name: string | undefined;

  constructor(members: readonly FoundFile[]) {
    this.members = members;
    this.info = commonInfo(members);
    // Each store has one vote, so that none can rename a set by making copies. The fullest stores break a tie.
    const votes = this.byStore.map((own) => commonName(own.map(({ file }) => file.name)));
    this.name = mostCommon(votes.filter((name) => name !== undefined));
  }

  get id(): string {
    return this.info.set;
  }

  /** The members in each store that has some, the fullest store first. */
  get byStore(): FoundFile[][] {
    return [...groupBy(this.members, ({ client }) => client).values()].sort((a, b) => b.length - a.length);
  }

  /** The members that are named as shards, but of another name than the set's, by that name. */
  get filesOfOtherNames(): { name: string; files: FoundFile[] }[] {
    return [...groupBy(this.members, ({ file }) => parseShardName(file.name)?.name)].flatMap(
      ([name, files]) => (name === undefined || name === this.name ? [] : { name, files }),
    );
  }

  get code(): Code {
    return cachedCodeOfSpec(this.info.spec, undefined).code;
  }

  /** How many different shards were found. */
  get shardCount(): number {
    return indicesIn(this.members).length;
  }

  get isComplete(): boolean {
    return this.shardCount === this.info.n;
  }

  /** Whether the shards found would determine the data if they were intact. */
  get isDecodable(): boolean {
    return isDecodable(this.code, indicesIn(this.members));
  }

  listing(): SetListing {
    const { set, spec, n, byteLength, encrypted, keyRequired } = this.info;
    const files = this.members.map(({ path }) => path);
    return {
      set,
      name: this.name,
      ...createdField(set),
      byteLength,
      encrypted,
      ...(keyRequired && { keyRequired }),
      spec,
      n,
      shards: this.shardCount,
      files,
    };
  }
}

/** The sets that some files make. A few shards inside archives make no set, unless there is no other. */
export function setsIn(files: readonly FoundFile[]): StoredSet[] {
  const labelled = files.filter(({ info }) => info);
  const sets = Array.from(
    groupBy(labelled, ({ info }) => info?.set).values(),
    (members) => new StoredSet(members),
  );
  const proper = sets.filter(
    (set) =>
      !set.members.every(({ file, info }) => mayBeArchive(file, info?.fileSize)) ||
      set.shardCount >= set.info.k,
  );
  return proper.length > 0 ? proper : sets;
}
