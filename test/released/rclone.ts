// Written against the released declarations, and compiled by api.test.js. Add to it; never change it.
import { type RcloneStoreOptions, rcloneStore } from 'shardmend/node';
import type { Store } from 'shardmend/stores';

export function rcloneStores(): Store[] {
  const options: RcloneStoreOptions = { env: { RCLONE_CONFIG: 'rclone.conf', RCLONE_BWLIMIT: undefined } };
  return [rcloneStore('rclone://drive/shards'), rcloneStore('rclone://nas//srv/shards', options)];
}
