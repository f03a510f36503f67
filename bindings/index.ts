export * from './analysis/index.js';
export * from './codec/index.js';
export type { SetInfo, ShardInfo } from './format/info.js';
export { parsePlan, type ShardFilePlan } from './format/plan-file.js';
export type * from './io/types.js';
export * from './shards/index.js';
