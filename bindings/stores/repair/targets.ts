// Decides what a repair writes next, and where.

import { mayBeArchive } from '../../format/file-names.js';
import { carriesOwnKey } from '../../format/info.js';
import { ascending, groupBy, range, without } from '../../lists.js';
import type { SetReport } from '../../shards/reports.js';
import type { StoreClient } from '../client.js';
import type { FoundFile } from '../finding/found-file.js';
import type { FoundSet } from '../finding/found-set.js';
import { indicesIn } from '../finding/stored-set.js';
import { parseShardName, shardFileName } from '../names.js';
import { type Aliases, aliasesByStamps } from '../placement/aliases.js';
import { type Accepts, placeCopies, placeMissing } from '../placement/placement.js';
import { type Held, holdingsOf, intactIn, isGivenFileByFile, storesMeantFor } from '../placement/spread.js';
import { maxShardsPerStore } from './distrust.js';

/** A shard to write in a store. */
export interface Target extends Held {
  /** The damaged file that it takes the place of. */
  readonly replaces?: FoundFile;
  /** It is an extra copy of a shard that is intact elsewhere. */
  readonly copy?: true;
}

export interface TargetRules {
  readonly name: string;
  /** The one store to write in. Damaged files are then left alone. */
  readonly output: StoreClient | undefined;
  /** Whether a store may be given more shares than the secret's privacy allows. */
  readonly allowDisclosure: boolean;
  /** Shards to leave as they are, damaged or not. */
  readonly kept?: ReadonlySet<number>;
}

/**
 * The stores that take files but give none of the set back, as with a key that may only write. The sign is two
 * unreadable files for one shard: an earlier repair has tried the store. Every further repair would add a file.
 */
function writeOnlyStores({ inventory, name, members }: FoundSet): StoreClient[] {
  const unread = groupBy(inventory.unreadFilesOf(name), ({ client }) => client);
  return [...unread].flatMap(([client, files]) => {
    const shards = new Set(files.map(({ fileName = '' }) => parseShardName(fileName)?.index));
    return shards.size < files.length && !members.some((found) => found.client === client) ? client : [];
  });
}

/** What a repair has to write. It learns from each batch which stores to avoid. */
export class Targets {
  /** The shards written so far. */
  readonly written: Target[] = [];
  private readonly set: FoundSet;
  private readonly rules: TargetRules;
  /** The second names of stores, as far as they are known. */
  readonly aliases: Map<StoreClient, StoreClient>;
  /** The stores that may be given shards, each under one name. */
  private stores: readonly StoreClient[];
  private readonly excluded = new Set<StoreClient>();
  private readonly wanted: readonly number[];
  private readonly intact: readonly Held[];
  private readonly damaged: readonly (Target & { replaces: FoundFile })[];

  constructor(set: FoundSet, report: SetReport, rules: TargetRules) {
    this.set = set;
    this.rules = rules;
    this.aliases = new Map(aliasesByStamps(set));
    this.stores = storesMeantFor(set).filter((client) => !this.aliases.has(client));
    for (const client of writeOnlyStores(set)) this.exclude(client);
    this.intact = intactIn(set, report);
    this.wanted = ascending(new Set([...report.missing, ...report.damaged])).filter(
      (index) => !rules.kept?.has(index),
    );
    this.damaged = report.sources.flatMap(({ source, status, index, unreachable }) => {
      const replaces = set.files[source];
      const replaceable =
        status === 'damaged' &&
        !unreachable &&
        replaces.client.writable &&
        !mayBeArchive(replaces.file, report.fileSize);
      return replaceable && !rules.kept?.has(index as number)
        ? { client: replaces.client, index: index as number, replaces }
        : [];
    });
  }

  /** Rules a store out for the rest of the repair. */
  exclude(client: StoreClient): void {
    this.excluded.add(client);
  }

  /** From now on, counts each of these stores as one with the store that it is a second name of. */
  addAliases(aliases: Aliases): void {
    for (const [alias, first] of aliases) if (!this.aliases.has(first)) this.aliases.set(alias, first);
    this.stores = this.stores.filter((client) => !this.aliases.has(client));
  }

  /** The shards that were missing or damaged, and of which there is still no intact copy. */
  lacking(): number[] {
    const held = [...(this.rules.output ? [] : this.intact), ...this.written].map(({ index }) => index);
    return without(this.wanted, held);
  }

  /** Replacements for damaged files, and places for the shards that have none. */
  repairs(): Target[] {
    const { output } = this.rules;
    if (output) {
      const lacking = this.lacking();
      // What this machine's own directories learn is for `Disclosure` to judge.
      const judged = !output.local || (carriesOwnKey(this.set.info) && this.stores.length > 1);
      const refuses = this.excluded.has(output) || (judged && this.wouldDisclose(output, [], lacking.length));
      return refuses ? [] : lacking.map((index) => ({ index, client: output }));
    }
    const replaced = new Set(this.written.map(({ replaces }) => replaces));
    const replacements = this.damaged.filter(
      ({ client, replaces }) => this.isOpen(client) && !replaced.has(replaces) && !replaces.failure,
    );
    const unplaced = without(
      this.lacking(),
      replacements.map(({ index }) => index),
    );
    return [...replacements, ...this.place(unplaced, replacements)];
  }

  /** Extra copies of intact shards, where they let more stores be lost. */
  copies(): Target[] {
    if (this.rules.output || isGivenFileByFile(this.set)) return [];
    const holdings = holdingsOf(this.stores, [...this.intact, ...this.written], this.aliases);
    const placed = placeCopies(this.set.code, holdings, this.accepts());
    return placed.map(({ index, store }) => ({ index, client: this.stores[store], copy: true }));
  }

  /** Whether a store may be written to. */
  private isOpen(client: StoreClient): boolean {
    return client.writable && !client.absent && !this.excluded.has(client) && !this.aliases.has(client);
  }

  /** A store that is open takes any shard, unless one more share would tell it about the secret. */
  private accepts(): Accepts {
    const { stores } = this;
    return (store, held) =>
      this.isOpen(stores[store]) && !(stores.length > 1 && this.wouldDisclose(stores[store], held, 1));
  }

  /** Whether `more` shares, beside those `held` and any others there, would tell a store about a secret or a key. */
  private wouldDisclose(client: StoreClient, held: readonly number[], more: number): boolean {
    const { code, members, skipped, name = this.rules.name } = this.set;
    const most = maxShardsPerStore(this.set, this.rules.allowDisclosure);
    if (most === Infinity) return false;
    const shares = new Set([...held, ...indicesIn(members.filter((found) => found.client === client))]);
    if (shares.size >= code.k) return false;
    // A file that this process cannot read may still be a share that the store's owner can.
    const unread = new Set(skipped.map((file) => file.name));
    for (const index of unread.size > 0 ? range(0, code.n) : []) {
      if (unread.has(client.locate(shardFileName(name, index, code.n)))) shares.add(index);
    }
    return shares.size + more > most;
  }

  /** The directories that hold most shards. If files were given one by one, only these are surely meant for shards. */
  private fullestStores(): Set<StoreClient> {
    const open = this.set.members.filter(({ client }) => this.isOpen(client));
    const groups = [...groupBy(open, ({ client }) => client)];
    const most = groups.reduce((largest, [, { length }]) => Math.max(largest, length), 0);
    return new Set(groups.flatMap(([client, { length }]) => (length === most ? client : [])));
  }

  /** Chooses stores for shards that have none. `coming` are the other shards of the same batch. */
  private place(indices: readonly number[], coming: readonly Held[]): Target[] {
    const { set, stores } = this;
    const holdings = holdingsOf(stores, [...this.intact, ...this.written, ...coming], this.aliases);
    const accepts = this.accepts();
    const usual = isGivenFileByFile(set) ? this.fullestStores() : undefined;
    const remnants = new Map(
      set.files.flatMap(({ info, file, client }) => (info ? [] : [[file.name, client] as const])),
    );
    const prefers = (index: number): number => {
      const remnant = remnants.get(shardFileName(this.rules.name, index, set.code.n));
      return remnant ? stores.indexOf(remnant) : index % stores.length;
    };
    const acceptsHere: Accepts = (store, held) =>
      (!usual || usual.has(stores[store])) && accepts(store, held);
    const placed = placeMissing(set.code.n, holdings, indices, acceptsHere, prefers);
    return placed.map(({ index, store }) => ({ index, client: stores[store] }));
  }
}
