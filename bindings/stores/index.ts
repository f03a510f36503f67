// The entry `shardmend/stores`: sets whose shards lie in several places. All of it runs in browsers.

export { type HttpStoreOptions, httpStore } from './http/store.js';
export { withRetries } from './retry.js';
export { type S3Credentials, type S3StoreOptions, s3Store } from './s3/store.js';
export type * from './store.js';
export { StoreError, type StoreErrorCode, type StoreErrorOptions } from './store-error.js';
