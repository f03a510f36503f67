// What the operations over stores tell their callers.
import type { CodeSpec } from '../codes/registry.js';
import type { SetInfo } from '../format/info.js';
import type { RepairReport, SetReport, VerifyReport } from '../shards/reports.js';
import type { Traffic } from './store.js';
import type { StoreErrorCode } from './store-error.js';

export interface StoreReport {
  name: string;
  /** The shards of the set that it holds, with no damage seen. */
  shards: number[];
  /** Its first failure. The message names it and the cause. */
  problem: { code: StoreErrorCode; message: string } | undefined;
  /** What moved for this operation. A local store has none. */
  traffic: Traffic | undefined;
}

/** Where a set lies, once the operation is over. */
export interface Spread {
  stores: StoreReport[];
  /** How many of the stores may always be lost. */
  storesSurvived: number;
  /** What that would be with every store working and the shards well spread. */
  storesSurvivedAtBest: number;
  /** Of all the stores that are not local. */
  traffic: Traffic;
}

/** A file or a store that could not be read. */
export interface Skipped {
  name: string;
  reason: string;
}

export interface EncodeReport extends SetInfo, Spread {
  /** Where the shards are, by rising index. */
  files: string[];
  /** The shards that `allowMissing` left unwritten. */
  missing: number[];
  /** Older shards of the same name that no new one took the place of. */
  removed: string[];
}

export interface StoresReport extends SetReport, Spread {
  /** The name that most of its files go by. */
  name: string | undefined;
  skipped: Skipped[];
}

export interface StoresVerifyReport extends StoresReport, VerifyReport {}

export interface Written {
  index: number;
  path: string;
  /** Whether it took the place of a file that held the same shard. */
  replaced: boolean;
  /** It is a spare copy of a shard that was intact. */
  copy?: true;
  /** Where the unrecognizable file that had its name is now. */
  keptAs?: string;
  /** The usual name, if another file has it. */
  insteadOf?: string;
}

export interface StoresRepairReport extends StoresReport, RepairReport {
  written: Written[];
  /** Writes that failed. Their shards went to other stores, where one would take them. */
  failed: { index: number; path: string; message: string }[];
  /** Shards that no store would take. */
  unplaced: number[];
}

/** A set as its labels describe it. */
export interface SetListing {
  set: string;
  name: string | undefined;
  spec: CodeSpec;
  n: number;
  /** How many different shards were found. */
  shards: number;
  files: string[];
}

export interface AllSetsReport<Report> {
  /** Each has a report, or the error that its operation ended with. */
  sets: (SetListing & { report?: Report; error?: Error })[];
  skipped: Skipped[];
  /** Files that are named as shards but belong to none of the sets: all their labels may be lost. */
  orphans: Skipped[];
  traffic: Traffic;
}
