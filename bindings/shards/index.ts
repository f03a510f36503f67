// Shard files: a file here for each public operation, and the steps they share. `reading/` finds out what
// files are and which of their pieces are good, `stripes/` moves stripes through memory, and `threads/` shares
// out large files.
export { assistStream } from './assist.js';
export type { EncryptOptions, KeyOptions } from './encryption/options.js';
export { inspectShard } from './inspect.js';
export { type JoinOptions, type JoinStreamOptions, join, joinStream } from './join.js';
export { type DataSource, type OpenShardsOptions, openShards } from './open-shards.js';
export { planShardRepair } from './plan-repair.js';
export { type RepairOptions, repairShards } from './repair-shards.js';
export { repairStream } from './repair-stream.js';
export type * from './reports.js';
export { type SplitOptions, split, splitStream } from './split.js';
export { verifyShards } from './verify.js';
