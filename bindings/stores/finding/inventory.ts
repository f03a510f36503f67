// What a survey has found at one moment: the sets, their versions, and what could not be read.
import { isDecodable } from '../../codes/recovery.js';
import { ShardError } from '../../errors.js';
import { groupBy } from '../../lists.js';
import { diskFacts } from '../disk.js';
import { isCutFrom, parseShardName } from '../names.js';
import type { Skipped } from '../reports.js';
import { StoreError } from '../store-error.js';
import type { FoundFile } from './found-file.js';
import { decodableVariants, indicesIn, type StoredSet, setsIn } from './stored-set.js';
import type { Omission, Survey } from './survey.js';
import { mayBeStale, supersededAmong } from './versions.js';

/** The start of an id. With fewer digits, a name such as "db" would often choose some other set. */
export const ID_PREFIX = /^[0-9a-f]{4,32}$/;
/** So many digits do not begin an id by chance. */
export const LONG_ID_PREFIX = /^[0-9a-f]{8,32}$/;

/** Whether a file is an intact shard of a later format or code. */
export function isUnsupported({ problem }: FoundFile): boolean {
  return problem?.code === 'UNSUPPORTED_FORMAT';
}

/** Why a file is not taken for a shard. */
export function strayOf({ path, problem }: FoundFile): Skipped {
  const [source] = (problem?.details.sources ?? []) as Skipped[];
  return { name: path, reason: source?.reason ?? problem?.message };
}

export function skippedOf({ path, reason }: Omission): Skipped {
  return { name: path, reason };
}

/** The name of the set that a file is named as a shard of. */
export function setNameOf(fileName: string | undefined): string | undefined {
  return fileName === undefined ? undefined : parseShardName(fileName)?.name;
}

/** Drops the further names of a file that is listed several times, as through a link. */
function withoutAliases({ files, operation }: Survey): FoundFile[] {
  const positions = new Map(operation.clients.map((client, at) => [client, at]));
  const identityOf = ({ client, file }: FoundFile): string =>
    diskFacts(file).identity ?? `${positions.get(client)}/${file.name}`;
  const aliases = new Set<FoundFile>();
  // Different shards are different files, whatever their inode numbers say.
  for (const ofSet of groupBy(files, ({ info }) => info?.set).values()) {
    for (const copies of groupBy(ofSet, ({ info, file }) => `${info?.index} ${file.size}`).values()) {
      if (copies.length === 1) continue;
      for (const [, ...others] of groupBy(copies, identityOf).values()) {
        for (const alias of others) aliases.add(alias);
      }
    }
  }
  return files.filter((found) => !aliases.has(found));
}

/** A set, and the files that it has under one name other than its own. */
interface CopiedSet {
  readonly copied: StoredSet;
  readonly files: readonly FoundFile[];
}

/** A snapshot of a survey. It does not change when slow stores answer later. */
export class Inventory {
  readonly survey: Survey;
  /** Whether every store had answered or failed. */
  readonly complete: boolean;
  /** Each file once, in the order of the stores. */
  readonly files: readonly FoundFile[];
  readonly sets: readonly StoredSet[];
  /** The sets that are not superseded. */
  readonly current: readonly StoredSet[];
  readonly omissions: readonly Omission[];
  /** The stores that could not be listed, or have not answered yet. */
  readonly unlistedStores: readonly Omission[];
  /** The files that were not read, by the name of the set that they are named as shards of. */
  readonly omissionsByName: ReadonlyMap<string | undefined, readonly Omission[]>;
  private readonly versionsByName: ReadonlyMap<string | undefined, StoredSet[]>;
  /** The files whose labels the disk could not read, by the name of the set that they are named as shards of. */
  private readonly illegibleByName: ReadonlyMap<string | undefined, FoundFile[]>;
  /** The sets that have files under a name other than their own, by that name. */
  private readonly copiesByName: ReadonlyMap<string | undefined, CopiedSet[]>;
  private readonly superseded = new Set<StoredSet>();

  constructor(survey: Survey) {
    this.survey = survey;
    this.complete = survey.complete;
    this.files = withoutAliases(survey);
    this.sets = setsIn(this.files);
    this.omissions = survey.omissions;
    this.unlistedStores = this.omissions.filter(({ fileName }) => fileName === undefined);
    this.omissionsByName = groupBy(this.omissions, ({ fileName }) => setNameOf(fileName));
    const illegible = this.files.filter(({ info, hasLostBytes }) => !info && hasLostBytes);
    this.illegibleByName = groupBy(illegible, ({ file }) => setNameOf(file.name));
    this.versionsByName = groupBy(this.sets, ({ name }) => name);
    for (const [name, versions] of this.versionsByName) {
      if (name === undefined || versions.length === 1) continue;
      for (const set of supersededAmong(versions, survey.operation)) this.superseded.add(set);
    }
    this.current = this.sets.filter((set) => !this.superseded.has(set));
    const copies = this.sets.flatMap((copied) =>
      copied.filesOfOtherNames.map((copy) => ({ ...copy, copied })),
    );
    this.copiesByName = groupBy(copies, ({ name }) => name);
  }

  isSuperseded(set: StoredSet): boolean {
    return this.superseded.has(set);
  }

  /** The sets that a name means. There are several if it is ambiguous. */
  newestOf(name: string | undefined): StoredSet[] {
    return this.versionsOf(name).filter((set) => !this.superseded.has(set));
  }

  /** The superseded sets of a name, oldest first. */
  olderOf(name: string | undefined): StoredSet[] {
    return supersededAmong(this.versionsOf(name), this.survey.operation);
  }

  /** The sets that go by another name, but have files that are named as shards of `name`. */
  copiesUnder(name: string | undefined): readonly CopiedSet[] {
    return this.copiesByName.get(name) ?? [];
  }

  /**
   * A set that goes by another name, but may be a newer version of `set`. A set whose files were copied under a second
   * name is listed under only one of the two. Its files under the other name show it to be a version of that name if
   * they can be decoded, or if there was room for a newer version. Otherwise they are only misplaced.
   */
  newerCopyOf(set: StoredSet): CopiedSet | undefined {
    const { operation } = this.survey;
    return this.copiesUnder(set.name).find(({ copied, files }) => {
      if (supersededAmong([copied, set], operation).includes(copied)) return false;
      const holders = files.map(({ client }) => client);
      return isDecodable(copied.code, indicesIn(files)) || mayBeStale(set, holders, operation);
    });
  }

  refuseNewerCopies(set: StoredSet): void {
    const copy = this.newerCopyOf(set);
    if (!copy) return;
    const message = `${copy.files[0].path} belongs to a set that also has another name, and may be a newer version of this one; give the id of one with \`set\``;
    throw new ShardError('MIXED_SETS', message, { sets: [set.listing(), copy.copied.listing()] });
  }

  /** The files that are named as shards of `name`, and could not be read or have not answered yet. */
  unreadFilesOf(name: string | undefined): Omission[] {
    return name === undefined
      ? []
      : (this.omissionsByName.get(name) ?? []).filter(({ harmless }) => !harmless);
  }

  /** The names of the stores that have not answered in full, if a newer version of `set` may be hidden in them. */
  mayHoldNewerThan(set: StoredSet): string[] {
    const illegible = this.illegibleByName.get(set.name) ?? [];
    const unread = [...this.unlistedStores, ...this.unreadFilesOf(set.name), ...illegible].map(
      ({ client }) => client,
    );
    if (!mayBeStale(set, unread, this.survey.operation)) return [];
    return [...new Set(unread)].map(({ name }) => name);
  }

  /**
   * Whether a decode may start on `set` while some stores are still silent. Where 2k > n, a single silent store
   * is never waited for, because no store is given more than n - k shards, and those are too few for a newer set.
   */
  needNotWaitFor(set: StoredSet): boolean {
    const silent = this.mayHoldNewerThan(set).length;
    if (this.mayBePlanted(set)) return false;
    return set.isDecodable && (silent === 0 || (silent === 1 && 2 * set.info.k > set.info.n));
  }

  /** The sets that the option `set` stands for. A name comes before an id. Without the option: all current sets. */
  matching(wanted: string | undefined): { sets: readonly StoredSet[]; byId: boolean } {
    if (wanted === undefined) return { sets: this.current, byId: false };
    const named = this.newestOf(wanted);
    if (named.length > 0) {
      // A newer set whose file names had to be cut short may or may not have had this name.
      const isRival = (set: StoredSet): boolean =>
        set.members.every(({ file }) => parseShardName(file.name)?.numbered) &&
        isCutFrom(set.name ?? '', wanted) &&
        !supersededAmong([set, ...named], this.survey.operation).includes(set);
      // A store could plant either a set that is named as an encrypted one's id, or the reverse. So neither wins.
      const hasItAsId = ({ id, info, name }: StoredSet): boolean =>
        info.encrypted && name !== wanted && LONG_ID_PREFIX.test(wanted) && id.startsWith(wanted);
      const rivals = new Set([...this.current.filter(isRival), ...this.sets.filter(hasItAsId)]);
      return { sets: [...named, ...rivals], byId: false };
    }
    const byId = ID_PREFIX.test(wanted) && this.unreadFilesOf(wanted).length === 0;
    return { sets: byId ? this.sets.filter(({ id }) => id.startsWith(wanted)) : [], byId };
  }

  /** The error for shards of `name` that are listed but cannot be read, with the store's reason. */
  failureToRead(name: string | undefined): StoreError | undefined {
    const [first] = this.unreadFilesOf(name);
    return (
      first &&
      (first.failure ?? new StoreError('FAILED', first.client.name, `${first.path}: ${first.reason}`))
    );
  }

  /** The error for stores in which no set was found. */
  noShardsError(): ShardError | StoreError {
    const [{ client, files: names }, ...others] = this.survey.operation.places;
    const sole = names?.length === 1 ? client.locate(names[0]) : client.name;
    const where = others.length === 0 ? `in ${sole}` : `among the ${others.length + 1} given`;
    const details = { skipped: this.omissions.map(skippedOf), strays: this.files.map(strayOf) };
    return (
      this.files.find(isUnsupported)?.problem ??
      this.failureToRead(
        [...this.omissionsByName.keys()].find((name) => this.unreadFilesOf(name).length > 0),
      ) ??
      new ShardError('NOT_A_SHARD', `no shard files ${where}`, details)
    );
  }

  /** Whether one store may have planted `set`, while the silent stores could complete an encrypted set of its name. */
  mayBePlanted(set: StoredSet): boolean {
    if (this.survey.operation.key) return false;
    const unread = [...this.unlistedStores, ...this.unreadFilesOf(set.name)].map(({ client }) => client);
    const silent = new Set([...unread, ...this.survey.unfinishedStores]);
    if (silent.size === 0) return false;
    if (this.olderOf(set.name).some(({ info }) => info.encrypted)) return true;
    const { byStore } = set;
    // If nothing of the true set has been seen, it needs two of the silent stores, as no one store can decrypt it.
    if (byStore.length === 1) return silent.size >= 2;
    return (
      set.members.some(({ info }) => info?.encrypted) &&
      byStore.some((own) => decodableVariants(own).length > 0)
    );
  }

  private versionsOf(name: string | undefined): StoredSet[] {
    return name === undefined ? [] : (this.versionsByName.get(name) ?? []);
  }
}
