// Decides what a repair writes next, and where.
import { ascending, groupBy, range, without } from '../../lists.js';
import type { SetReport } from '../../shards/reports.js';
import type { StoreClient } from '../client.js';
import type { FoundFile } from '../finding/found-file.js';
import type { FoundSet } from '../finding/found-set.js';
import { shardFileName } from '../names.js';
import { type Accepts, placeCopies, placeMissing } from '../placement/placement.js';
import { type Held, holdingsOf, intactIn, isGivenFileByFile, storesMeantFor } from '../placement/spread.js';

/** A shard to write in a store. */
export interface Target extends Held {
  /** The damaged file that it takes the place of. */
  readonly replaces?: FoundFile;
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

/** A file that is larger than a shard, and not named as one, may be an archive that holds more. */
function isReplaceable({ client, file }: FoundFile, fileSize: number): boolean {
  return client.writable && (file.name.endsWith('.shard') || file.size <= fileSize);
}

/** What a repair has to write. It learns from each batch which stores to avoid. */
export class Targets {
  /** The shards written so far. */
  readonly written: Target[] = [];
  private readonly set: FoundSet;
  private readonly rules: TargetRules;
  private readonly homes: readonly StoreClient[];
  private readonly barred = new Set<StoreClient>();
  private readonly wanted: readonly number[];
  private readonly intact: readonly Held[];
  private readonly damaged: readonly (Target & { replaces: FoundFile })[];

  constructor(set: FoundSet, report: SetReport, rules: TargetRules) {
    this.set = set;
    this.rules = rules;
    this.homes = storesMeantFor(set);
    this.intact = intactIn(set, report);
    this.wanted = ascending(new Set([...report.missing, ...report.damaged])).filter(
      (index) => !rules.kept?.has(index),
    );
    this.damaged = report.sources.flatMap(({ source, status, index, unreachable }) => {
      const replaces = set.files[source];
      const mendable = status === 'damaged' && !unreachable && isReplaceable(replaces, report.fileSize);
      return mendable && !rules.kept?.has(index as number)
        ? { client: replaces.client, index: index as number, replaces }
        : [];
    });
  }

  /** Nothing more is written there. */
  bar(client: StoreClient): void {
    this.barred.add(client);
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
      // What this machine's own folders learn is for `Disclosure` to judge.
      const refuses =
        this.barred.has(output) || (!output.local && this.wouldTell(output, [], lacking.length));
      return refuses ? [] : lacking.map((index) => ({ index, client: output }));
    }
    const mended = new Set(this.written.map(({ replaces }) => replaces));
    const replacements = this.damaged.filter(
      ({ client, replaces }) => this.isOpen(client) && !mended.has(replaces) && !replaces.failure,
    );
    const homeless = without(
      this.lacking(),
      replacements.map(({ index }) => index),
    );
    return [...replacements, ...this.place(homeless, replacements)];
  }

  /** Spare copies, where they let more stores be lost. */
  copies(): Target[] {
    if (this.rules.output || isGivenFileByFile(this.set)) return [];
    const holdings = holdingsOf(this.homes, [...this.intact, ...this.written]);
    const placed = placeCopies(this.set.code, holdings, this.accepts());
    return placed.map(({ index, store }) => ({ index, client: this.homes[store], copy: true }));
  }

  private isOpen(client: StoreClient): boolean {
    return client.writable && !client.absent && !this.barred.has(client);
  }

  /** A store that is open takes any shard, unless one more share would tell it about the secret. */
  private accepts(): Accepts {
    const { homes } = this;
    return (store, held) =>
      this.isOpen(homes[store]) && !(homes.length > 1 && this.wouldTell(homes[store], held, 1));
  }

  /** Whether `more` shares, beside those `held` and any others there, would tell a store about the secret. */
  private wouldTell(client: StoreClient, held: readonly number[], more: number): boolean {
    const { code, members, skipped, name = this.rules.name } = this.set;
    if (!code.secrecy || this.rules.allowDisclosure) return false;
    const labelled = members.flatMap((found) => (found.client === client ? (found.info?.index ?? []) : []));
    const shares = new Set([...held, ...labelled]);
    if (shares.size >= code.k) return false;
    // A file that cannot be read from here may well be read there.
    const unread = new Set(skipped.map((file) => file.name));
    for (const index of unread.size > 0 ? range(0, code.n) : []) {
      if (unread.has(client.locate(shardFileName(name, index, code.n)))) shares.add(index);
    }
    return shares.size + more > code.secrecy.privacy;
  }

  /** Of files named one by one, the folders with most of them are surely meant for shards. */
  private fullestHomes(): Set<StoreClient> {
    const open = this.set.members.filter(({ client }) => this.isOpen(client));
    const groups = [...groupBy(open, ({ client }) => client)];
    const most = groups.reduce((largest, [, { length }]) => Math.max(largest, length), 0);
    return new Set(groups.flatMap(([client, { length }]) => (length === most ? client : [])));
  }

  private place(indices: readonly number[], coming: readonly Held[]): Target[] {
    const { set, homes } = this;
    const holdings = holdingsOf(homes, [...this.intact, ...this.written, ...coming]);
    const accepts = this.accepts();
    const usual = isGivenFileByFile(set) ? this.fullestHomes() : undefined;
    const remnants = new Map(
      set.files.flatMap(({ info, file, client }) => (info ? [] : [[file.name, client] as const])),
    );
    const prefers = (index: number): number => {
      const remnant = remnants.get(shardFileName(this.rules.name, index, set.code.n));
      return remnant ? homes.indexOf(remnant) : index % homes.length;
    };
    const acceptsHere: Accepts = (store, held) => (!usual || usual.has(homes[store])) && accepts(store, held);
    const placed = placeMissing(set.code.n, holdings, indices, acceptsHere, prefers);
    return placed.map(({ index, store }) => ({ index, client: homes[store] }));
  }
}
