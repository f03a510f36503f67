// The entry `shardmend/stores`: sets whose shards lie in several places. All of it runs in browsers.
// There is one file here for each operation. `finding/` learns what the stores hold, `placement/` says where
// shards should be, `writing/` publishes them, and `repair/` rebuilds them.
export {
  type AllSetsOptions,
  type DecodeAllOptions,
  decodeAllSets,
  repairAllSets,
  verifyAllSets,
} from './all-sets.js';
export { type ChosenSet, type DecodeOptions, decodeFromStores, type SinkOpener } from './decode.js';
export { type EncodeOptions, encodeToStores } from './encode.js';
export { type HttpStoreOptions, httpStore } from './http/store.js';
export { listAllSets, listSets } from './list.js';
export { type OpenOptions, openFromStores, type StoredData } from './open.js';
export type { StoresOptions } from './operation.js';
export { type RemoveOptions, removeSet, removeSuperseded } from './remove.js';
export { repairStores, type StoresRepairOptions } from './repair.js';
export { type RepairIntoOptions, repairIntoStore } from './repair-payloads.js';
export type * from './reports.js';
export {
  type ReshapeCode,
  type ReshapeOptions,
  type ReshapeReport,
  reshapeAllSets,
  reshapeStores,
} from './reshape.js';
export { withRetries } from './retry.js';
export { type S3Credentials, type S3StoreOptions, s3Store } from './s3/store.js';
export type * from './store.js';
export { StoreError, type StoreErrorCode, type StoreErrorOptions } from './store-error.js';
export { type StoresVerifyOptions, verifyStores } from './verify.js';
