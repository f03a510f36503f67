// The messages between the page and its Worker. Blobs cross without being copied.
import type { CodeParameters, EngineName, RepairPlan, SetInfo, SetReport } from 'shardmend';

export interface EngineSpeed {
  engine: EngineName;
  /** Bytes of data a second. */
  encode: number;
  rebuild: number;
}

export interface Jobs {
  split: {
    input: { file: Blob; code: CodeParameters };
    output: { info: SetInfo; shards: Blob[] };
  };
  repair: {
    input: { shards: Blob[]; lost: number[] };
    output: {
      plan: RepairPlan;
      /** Follows `plan.helpers`. */
      sent: number[];
      /** Follows `plan.lost`. */
      rebuilt: Blob[];
      /** For a single loss: its plan, for each other shard that might be away. */
      withOneAway: RepairPlan[];
    };
  };
  join: {
    input: { shards: Blob[] };
    output: { file: Blob; report: SetReport };
  };
  measure: {
    input: undefined;
    output: EngineSpeed[];
  };
}

export type JobName = keyof Jobs;

/** A request cancels the job before it, and `cancel` does no more than that. */
export type Request = { id: number; job: JobName; input: Jobs[JobName]['input'] } | 'cancel';

export type Reply = { id: number } & (
  | { progress: number }
  | { output: Jobs[JobName]['output'] }
  | { error: string }
);

export interface JobContext {
  signal: AbortSignal;
  /** From 0 to 1. */
  progress(fraction: number): void;
}
