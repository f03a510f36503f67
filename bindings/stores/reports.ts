// What the operations over stores tell their callers.
import type { CodeSpec } from '../codes/registry.js';
import type { SetInfo } from '../format/info.js';
import type { RepairReport, SetReport, VerifyReport } from '../shards/reports.js';
import type { Traffic } from './store.js';
import type { StoreErrorCode } from './store-error.js';

/** One store's part in an operation on a set. */
export interface StoreReport {
  /** The store's name. */
  name: string;
  /** The shards of the set that the store holds, and in which no damage was seen. */
  shards: number[];
  /** The store's first failure. The message names the store and the cause. */
  problem: { code: StoreErrorCode; message: string } | undefined;
  /** What moved for this operation. It is `undefined` for a local store. */
  traffic: Traffic | undefined;
  /** Present if an encrypted set's data was authentic only without shards from this store. */
  tampered?: true;
}

/** Where a set lies, once the operation is over. */
export interface Spread {
  /** One entry for each store that holds the set, or is meant to. */
  stores: StoreReport[];
  /** How many of the stores may be lost, whichever they are, without losing data. */
  storesSurvived: number;
  /** What `storesSurvived` would be with every store working and the shards well spread. */
  storesSurvivedAtBest: number;
  /** For an encrypted set with no key: the fewest stores that could together decrypt it, if they can at all. */
  storesToDecrypt?: number;
  /** What moved in all, for the stores that are not local. */
  traffic: Traffic;
  /**
   * Present if some directories share a file system while others do not, as happens when disks are not mounted.
   * Each group would be lost together, though `storesSurvived` counts its stores separately.
   */
  sharedFileSystems?: string[][];
  /** Present if a store was found to be another under a second name. It is then left out of `stores` and the counts. */
  aliases?: { name: string; sameAs: string }[];
}

/** A file or a store that could not be read. */
export interface Skipped {
  /** The file's path, or the store's name. */
  name: string;
  /** Why, in words for people. */
  reason: string;
}

/** The result of `encodeToStores`. */
export interface EncodeReport extends SetInfo, Spread {
  /** Where the shards are, by rising index. */
  files: string[];
  /** The shards that `allowMissing` left unwritten. */
  missing: number[];
  /** Older shards of the same name that no new one took the place of. */
  removed: string[];
  /** The stores whose directories did not exist, and were created. */
  directoriesMade: string[];
  /** Present if an earlier set of this name was encrypted, or had a key, and this one is not or has none. */
  lessProtected?: true;
}

/** How a set stands among the sets of its name. */
export interface Versions {
  /** The older sets of this name that were passed over, oldest first. */
  superseded: SetListing[];
  /**
   * The stores that did not answer in full, and may hold a newer set of this name. If there are any, the set
   * may have been replaced, and the user should be warned.
   */
  mayHoldNewer: string[];
  /** Present if the option `set` matched no name, and was taken for the start of an id. */
  chosenById?: true;
  /** For a set that was chosen by id: the id of the newest set of its name, if that is another. */
  supersededBy?: string;
}

/** What every operation that reads a set from stores reports. */
export interface StoresReport extends SetReport, Spread, Versions {
  /** The name that most of the set's files go by, or `undefined` if none is named as a shard. */
  name: string | undefined;
  /** The stores and files that could not be read. */
  skipped: Skipped[];
}

/** The result of `verifyStores`. */
export interface StoresVerifyReport extends StoresReport, VerifyReport {
  /** True if every shard is intact, yet a repair would raise `storesSurvived` now, by copying shards to other stores. */
  needsSpreading: boolean;
}

/** A shard file that a repair wrote. */
export interface Written {
  /** Which shard it is. */
  index: number;
  /** Where the file is. */
  path: string;
  /** Whether it took the place of a file that held the same shard. */
  replaced: boolean;
  /** Present if the file is a further copy of a shard that was intact. */
  copy?: true;
  /** Where the unrecognizable file that had its name is now. */
  keptAs?: string;
  /** The usual name, if another file has it. */
  insteadOf?: string;
}

/** The result of `repairStores`. */
export interface StoresRepairReport extends StoresReport, RepairReport {
  /** The files that were written. */
  written: Written[];
  /** Writes that failed. Their shards went to other stores, where one would take them. */
  failed: { index: number; path: string; message: string }[];
  /** Shards that no store would take. */
  unplaced: number[];
  /** Present if the repair lowered `storesToDecrypt`, by giving a store more shards than it had. */
  lessProtected?: true;
}

/** A set as the labels of its files describe it. No data was read for this. */
export interface SetListing extends Pick<SetInfo, 'encrypted' | 'keyRequired'> {
  /** The set's id. */
  set: string;
  /** The name that most of its files go by, or `undefined` if none is named as a shard. */
  name: string | undefined;
  /** When the set was written, as ISO 8601 text. Absent if its id holds no time. */
  created?: string;
  /** The length of the data, or `undefined` if every file has lost its end. */
  byteLength?: number;
  /** The code and its parameters. */
  spec: CodeSpec;
  /** How many shards the set has when it is complete. */
  n: number;
  /** How many different shards were found. */
  shards: number;
  /** Where its files are. */
  files: string[];
}

/** A set with its state, which is judged by the shards that are present and of the right size. */
export interface ListedSet extends SetListing, Pick<Spread, 'storesToDecrypt'> {
  /** A `degraded` set lacks shards, but has enough. A `superseded` one has a newer set of the same name. */
  state: 'complete' | 'degraded' | 'unrecoverable' | 'superseded';
  /** The shards for which no file of the right size was found. */
  missing: number[];
  /** Present if other sets have the same name, and none can be taken for the newest. */
  ambiguous?: true;
  /** Present if the set is complete, but a repair would copy shards so that more stores may be lost. */
  needsSpreading?: true;
  /** The stores that did not answer in full, and may hold a newer set of this name. */
  mayHoldNewer: string[];
}

/** Something that may hold sets, but could not be read. An operation on all sets is incomplete if there is any. */
export interface Unchecked {
  /** The name that the files go by, or the name of a store that could not be listed. */
  name: string;
  /** The store's reason. */
  reason: string;
  /** The files that could not be read. For a store, this is empty. */
  files: string[];
}

/** What an operation on all sets says of whatever is not one of those sets. */
export interface Leftovers {
  /** The stores and files that could not be read. */
  skipped: Skipped[];
  /** Those of `skipped` that are not explained by the missing shards of a set that was found. */
  unchecked: Unchecked[];
  /** Files that are named as shards but belong to none of the sets: all their labels may be lost. */
  orphans: Skipped[];
  /** What moved in all, for the stores that are not local. */
  traffic: Traffic;
}

/** The result of `listAllSets`. */
export interface ListReport extends Leftovers {
  /** Every set, by name, and oldest first within a name. */
  sets: ListedSet[];
}

/** The result of an operation on all sets. */
export interface AllSetsReport<Report> extends Leftovers {
  /** Every set but the superseded ones. Each has a report, or the error that its operation ended with. */
  sets: (SetListing & { report?: Report; error?: Error })[];
  /** The sets that were left alone, because a newer set has their name. */
  superseded: SetListing[];
}

/** The result of `removeSet` and `removeSuperseded`. */
export interface RemoveReport {
  /** The sets that were to be removed, oldest first. */
  sets: SetListing[];
  /** Present if the option `set` was taken for the start of an id. */
  chosenById?: true;
  /** The files that were removed, or that would be under `dryRun`. */
  removed: string[];
  /** Files of those sets that were left on purpose, such as an archive that holds a shard. */
  kept: Skipped[];
  /** The stores and files that could not be read or removed. Shards of those sets may still be there. */
  unreached: Skipped[];
  /** The names whose older sets were left: the newest is not recoverable, or none can be taken for the newest. */
  refused: { name: string; error: Error }[];
  /** What moved, for the stores that are not local. */
  traffic: Traffic;
}
