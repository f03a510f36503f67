// The entry `shardmend/codecs`: the codes on bare shards, with none of the code for shard files.
export type { CodeParameters, CodeSpec } from '../codes/registry.js';
export type { EngineName } from '../engine/engine.js';
export { availableEngines } from '../engine/select.js';
export { ShardError, type ShardErrorCode } from '../errors.js';
export type { RepairPlan } from '../repair/plan.js';
export type { Codec } from './codec.js';
export type { CodecOptions, DisclosureOptions, RepairRequest } from './compiled-code.js';
export type { Correction } from './correct/bare-shards.js';
export { createCodec } from './create-codec.js';
export * from './families.js';
export type { DecodePlan, DecodeRequest } from './partial-decode.js';
export type { Workspace } from './workspace.js';
