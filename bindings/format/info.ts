// What labels say of a set, as callers see it.
import type { CodeSpec } from '../codes/registry.js';

/** What all the shard files of one encoding have in common. */
export interface SetInfo {
  /** The set's random id, in hexadecimal. */
  set: string;
  spec: CodeSpec;
  n: number;
  k: number;
  /** How many lost shards are always survived. */
  tolerance: number;
  /** The length of the data. */
  byteLength: number;
  /** The size of each whole shard file. */
  fileSize: number;
  /** Bytes of data in each stripe but the last. */
  stripeSize: number;
}

/** What one shard file says of itself. If its end is cut off, it may not know the lengths. */
export interface ShardInfo extends Omit<SetInfo, 'byteLength' | 'fileSize'> {
  formatVersion: number;
  index: number;
  byteLength: number | undefined;
  fileSize: number | undefined;
}
