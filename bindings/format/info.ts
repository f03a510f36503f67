// The public description of a set and of one shard file, as read from headers and trailers.
import type { CodeSpec } from '../codes/registry.js';

/** What all the shard files of one encoding have in common. */
export interface SetInfo {
  /** The set's id: 32 hexadecimal digits, different for every encoding. */
  set: string;
  /** When the set was written to stores, as ISO 8601 text. Absent if its id holds no time, as after `split`. */
  created?: string;
  /** The code and its parameters, as `createCodec` takes them. */
  spec: CodeSpec;
  /** The number of shards. */
  n: number;
  /** The fewest shards that can give the data back. */
  k: number;
  /** How many shards may be lost, whichever they are, without losing data. */
  tolerance: number;
  /** The length of the data, in bytes. */
  byteLength: number;
  /** The size of each intact shard file, in bytes. */
  fileSize: number;
  /** Bytes of data in each stripe but the last. For an encrypted set, these are bytes of ciphertext. */
  stripeSize: number;
  /** Whether the set was written with `encrypt` or `key`. */
  encrypted: boolean;
  /** Present if the set was written with a `key`, which is then needed to read its data. */
  keyRequired?: boolean;
}

/** Whether a set is encrypted with no key of the user's, so that whoever can decode it can also decrypt it. */
export function carriesOwnKey({
  encrypted,
  keyRequired,
}: Pick<SetInfo, 'encrypted' | 'keyRequired'>): boolean {
  return encrypted && !keyRequired;
}

/** What the header and trailer of one shard file say. */
export interface ShardInfo extends Omit<SetInfo, 'byteLength' | 'fileSize'> {
  /** The version of the file format: 2 for an encrypted set, and 1 otherwise. */
  formatVersion: number;
  /** Which shard the file holds, from 0 to n − 1. */
  index: number;
  /** The length of the data, or `undefined` if the end of the file is cut off. */
  byteLength: number | undefined;
  /** The size that the file should have, or `undefined` if its end is cut off. */
  fileSize: number | undefined;
}
