// The entry `shardmend/stores`: sets whose shards lie in several places. All of it runs in browsers.
export { withRetries } from './retry.js';
export type * from './store.js';
export { StoreError, type StoreErrorCode, type StoreErrorOptions } from './store-error.js';
