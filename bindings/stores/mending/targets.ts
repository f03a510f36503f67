// Decides what a repair writes next, and where.
import { ascending, groupBy, range, without } from '../../lists.js';
import type { SetReport } from '../../shards/reports.js';
import type { Contact } from '../contact.js';
import type { FoundFile } from '../finding/found-file.js';
import type { FoundSet } from '../finding/found-set.js';
import { shardFileName } from '../names.js';
import { type Accepts, placeCopies, placeMissing } from '../placement/placement.js';
import { type Held, holdingsOf, homesOf, intactIn, isHandPicked } from '../placement/spread.js';

/** A shard to write in a store. */
export interface Target extends Held {
  /** The damaged file that it takes the place of. */
  readonly replaces?: FoundFile;
  readonly copy?: true;
}

export interface TargetRules {
  readonly name: string;
  /** The one store to write in. Damaged files are then left alone. */
  readonly output: Contact | undefined;
  /** Whether a store may be given more shares than the secret's privacy allows. */
  readonly allowDisclosure: boolean;
  /** Shards to leave as they are, damaged or not. */
  readonly kept?: ReadonlySet<number>;
}

/** A file that is larger than a shard, and not named as one, may be an archive that holds more. */
function isReplaceable({ contact, file }: FoundFile, fileSize: number): boolean {
  return contact.writable && (file.name.endsWith('.shard') || file.size <= fileSize);
}

/** What a repair has to write. It learns from each round which stores to avoid. */
export class Targets {
  /** The shards written so far. */
  readonly written: Target[] = [];
  private readonly set: FoundSet;
  private readonly rules: TargetRules;
  private readonly homes: readonly Contact[];
  private readonly barred = new Set<Contact>();
  private readonly wanted: readonly number[];
  private readonly intact: readonly Held[];
  private readonly damaged: readonly (Target & { replaces: FoundFile })[];

  constructor(set: FoundSet, report: SetReport, rules: TargetRules) {
    this.set = set;
    this.rules = rules;
    this.homes = homesOf(set);
    this.intact = intactIn(set, report);
    this.wanted = ascending(new Set([...report.missing, ...report.damaged])).filter(
      (index) => !rules.kept?.has(index),
    );
    this.damaged = report.sources.flatMap(({ source, status, index, unreachable }) => {
      const replaces = set.files[source];
      const mendable = status === 'damaged' && !unreachable && isReplaceable(replaces, report.fileSize);
      return mendable && !rules.kept?.has(index as number)
        ? { contact: replaces.contact, index: index as number, replaces }
        : [];
    });
  }

  /** Nothing more is written there. */
  bar(contact: Contact): void {
    this.barred.add(contact);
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
      return refuses ? [] : lacking.map((index) => ({ index, contact: output }));
    }
    const mended = new Set(this.written.map(({ replaces }) => replaces));
    const replacements = this.damaged.filter(
      ({ contact, replaces }) => this.isOpen(contact) && !mended.has(replaces) && !replaces.failure,
    );
    const homeless = without(
      this.lacking(),
      replacements.map(({ index }) => index),
    );
    return [...replacements, ...this.place(homeless, replacements)];
  }

  /** Spare copies, where they let more stores be lost. */
  copies(): Target[] {
    if (this.rules.output || isHandPicked(this.set)) return [];
    const holdings = holdingsOf(this.homes, [...this.intact, ...this.written]);
    const placed = placeCopies(this.set.code, holdings, this.accepts());
    return placed.map(({ index, store }) => ({ index, contact: this.homes[store], copy: true }));
  }

  private isOpen(contact: Contact): boolean {
    return contact.writable && !contact.absent && !this.barred.has(contact);
  }

  /** A store that is open takes any shard, unless one more share would tell it about the secret. */
  private accepts(): Accepts {
    const { homes } = this;
    return (store, held) =>
      this.isOpen(homes[store]) && !(homes.length > 1 && this.wouldTell(homes[store], held, 1));
  }

  /** Whether `more` shares, beside those `held` and any others there, would tell a store about the secret. */
  private wouldTell(contact: Contact, held: readonly number[], more: number): boolean {
    const { code, members, skipped, name = this.rules.name } = this.set;
    if (!code.secrecy || this.rules.allowDisclosure) return false;
    const labelled = members.flatMap((found) => (found.contact === contact ? (found.info?.index ?? []) : []));
    const shares = new Set([...held, ...labelled]);
    if (shares.size >= code.k) return false;
    // A file that cannot be read from here may well be read there.
    const unread = new Set(skipped.map((file) => file.name));
    for (const index of unread.size > 0 ? range(0, code.n) : []) {
      if (unread.has(contact.locate(shardFileName(name, index, code.n)))) shares.add(index);
    }
    return shares.size + more > code.secrecy.privacy;
  }

  /** Of files named one by one, the folders with most of them are surely meant for shards. */
  private fullestHomes(): Set<Contact> {
    const open = this.set.members.filter(({ contact }) => this.isOpen(contact));
    const groups = [...groupBy(open, ({ contact }) => contact)];
    const most = groups.reduce((largest, [, { length }]) => Math.max(largest, length), 0);
    return new Set(groups.flatMap(([contact, { length }]) => (length === most ? contact : [])));
  }

  private place(indices: readonly number[], coming: readonly Held[]): Target[] {
    const { set, homes } = this;
    const holdings = holdingsOf(homes, [...this.intact, ...this.written, ...coming]);
    const accepts = this.accepts();
    const usual = isHandPicked(set) ? this.fullestHomes() : undefined;
    const remnants = new Map(
      set.files.flatMap(({ info, file, contact }) => (info ? [] : [[file.name, contact] as const])),
    );
    const prefers = (index: number): number => {
      const remnant = remnants.get(shardFileName(this.rules.name, index, set.code.n));
      return remnant ? homes.indexOf(remnant) : index % homes.length;
    };
    const acceptsHere: Accepts = (store, held) => (!usual || usual.has(homes[store])) && accepts(store, held);
    const placed = placeMissing(set.code.n, holdings, indices, acceptsHere, prefers);
    return placed.map(({ index, store }) => ({ index, contact: homes[store] }));
  }
}
