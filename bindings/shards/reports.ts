// What the operations on shard files tell their callers.
import type { SetInfo } from '../format/info.js';

/** A damaged range of one shard file. */
export interface Damage {
  /**
   * What is wrong: a label (`header`, `trailer`), a `checksum`, the file's length (`truncated`, `extra-bytes`), bytes
   * that cannot be read (`unreadable`), or bytes of an encrypted set that were altered under valid checksums
   * (`tampered`).
   */
  kind: 'header' | 'trailer' | 'checksum' | 'truncated' | 'extra-bytes' | 'unreadable' | 'tampered';
  /** Where the affected bytes start in the file. */
  offset: number;
  /** How many bytes are affected. */
  length: number;
  /** A description for people, such as "checksum fails in stripe 3". */
  message: string;
}

/** Bytes of the data that are lost. */
export interface Gap {
  /** Where the lost bytes start in the data. */
  offset: number;
  /** How many bytes are lost. */
  length: number;
}

/** What became of one of the sources given. */
export interface SourceReport {
  /** The source's position in the list of sources. */
  source: number;
  /** The source's name, if it has one. */
  name: string | undefined;
  /** `ok`: no damage in what was read. `duplicate`: a further copy, with no damage seen. `stray`: no shard. */
  status: 'ok' | 'damaged' | 'duplicate' | 'stray';
  /** Which shard it is; `undefined` for a stray, and for a source too slow to have said. */
  index: number | undefined;
  /** Neighbouring damage is merged, and the list is cut short at 100. For a stray: why it is one. */
  damage: Damage[];
  /** Why it could not be reached, or timed out. That is no damage; what was not read is just unknown. */
  unreachable?: string;
  /** Other shards were read in its place, as it fell behind them. */
  slow?: true;
}

/** What an operation learned about a set of shard files while reading them. */
export interface SetReport extends SetInfo {
  /** One report for each source, in the order given. */
  sources: SourceReport[];
  /** Shards that no source within reach holds. */
  missing: number[];
  /** Those of `missing` that an unreachable source holds, or may hold. */
  unreachable: number[];
  /** Shards of which a source was seen to be damaged. */
  damaged: number[];
  /** The bytes read from all the sources together. */
  bytesRead: number;
  /** With `partial`: where data is lost, rising. Offsets count from the start of the data, even for a range. */
  gaps?: Gap[];
  /** With `partial`: every file has lost its end, and the data went on past `byteLength`. The last gap ends there. */
  endLost?: true;
}

/** The result of `verifyShards`. */
export interface VerifyReport extends SetReport {
  /** Whether all the data can be recovered. */
  recoverable: boolean;
  /** Why the data cannot be recovered in full, or `undefined` if it can. */
  problem: string | undefined;
  /** How much of the data `partial` would give: `byteLength` if it is recoverable. */
  survivingBytes: number;
}

/** The result of `repairShards`. */
export interface RepairReport extends SetReport {
  /** The shards written. */
  repaired: number[];
  /** The repair methods used. */
  methods: string[];
  /** The part of `bytesRead` that was read to rebuild shards, rather than to look for damage. */
  repairBytesRead: number;
  /** What rebuilding by plain decoding would have read, to compare with `repairBytesRead`. */
  plainBytesRead: number;
}

/** The result of `assistStream`. */
export interface AssistReport {
  /** The index of the helper's shard. */
  index: number;
  /** The bytes read from the shard file. */
  bytesRead: number;
  /** The size of the payload. */
  bytesSent: number;
}

/** The result of `repairStream`. */
export interface PayloadRepairReport extends SetInfo {
  /** The indices of the shards that were rebuilt. */
  repaired: number[];
  /** The size of each helper's payload, in the plan's order. */
  payloads: { index: number; bytes: number }[];
}
