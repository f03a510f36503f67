// What the operations on shard files tell their callers.
import type { SetInfo } from '../format/info.js';

export interface Damage {
  kind: 'header' | 'trailer' | 'checksum' | 'truncated' | 'extra-bytes' | 'unreadable' | 'tampered';
  /** The bytes of the file that are affected. */
  offset: number;
  length: number;
  /** For people, e.g. "checksum fails in stripe 3". */
  message: string;
}

/** Bytes of the data that are lost. */
export interface Gap {
  offset: number;
  length: number;
}

/** What became of one of the sources given. */
export interface SourceReport {
  /** Its position in the list of sources, and its name if it has one. */
  source: number;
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

export interface SetReport extends SetInfo {
  sources: SourceReport[];
  /** Shards that no source within reach holds. */
  missing: number[];
  /** Those of `missing` that an unreachable source holds, or may hold. */
  unreachable: number[];
  /** Shards of which a source was seen to be damaged. */
  damaged: number[];
  bytesRead: number;
  /** With `partial`: where data is lost, rising. Offsets count from the start of the data, even for a range. */
  gaps?: Gap[];
  /** With `partial`: every file has lost its end, and the data went on past `byteLength`. The last gap ends there. */
  endLost?: true;
}

export interface VerifyReport extends SetReport {
  /** Whether all the data can be recovered. If not, `problem` says what is lacking. */
  recoverable: boolean;
  problem: string | undefined;
  /** How much of the data `partial` would give: `byteLength` if it is recoverable. */
  survivingBytes: number;
}

export interface RepairReport extends SetReport {
  /** The shards written. */
  repaired: number[];
  /** The repair methods used. */
  methods: string[];
  /** Of `bytesRead`, what was read to rebuild (not to look for damage), and what plain decoding would read. */
  repairBytesRead: number;
  plainBytesRead: number;
}

export interface AssistReport {
  index: number;
  bytesRead: number;
  bytesSent: number;
}

export interface PayloadRepairReport extends SetInfo {
  repaired: number[];
  /** The size of each helper's payload, in the plan's order. */
  payloads: { index: number; bytes: number }[];
}
