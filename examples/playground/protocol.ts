// The messages between the page and its Worker. Blobs cross without being copied.
import type { CodeParameters, EngineName, RepairPlan, SetInfo, SetReport } from 'shardmend';

export interface EngineSpeed {
  engine: EngineName;
  /** The speed of encoding, in bytes of data a second. `rebuild` has the same unit. */
  encode: number;
  rebuild: number;
}

export interface Jobs {
  split: {
    input: { file: Blob; code: CodeParameters; encrypt: boolean };
    output: {
      info: SetInfo;
      shards: Blob[];
      /** The first bytes that shard 0 holds after its header. */
      peek: Uint8Array;
    };
  };
  repair: {
    input: { shards: Blob[]; lost: number[] };
    output: {
      plan: RepairPlan;
      /** The bytes that each helper sent, in the order of `plan.helpers`. */
      sent: number[];
      /** The rebuilt shards, in the order of `plan.lost`. */
      rebuilt: Blob[];
      /** If one shard was lost: for each other shard, the plan that would be used if that one were unavailable. */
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

/** A message to the Worker. A new job cancels the running one, and `cancel` cancels it without starting another. */
export type Request = { id: number; job: JobName; input: Jobs[JobName]['input'] } | 'cancel';

export type Reply = { id: number } & (
  | { progress: number }
  | { output: Jobs[JobName]['output'] }
  | { error: string }
);

export interface JobContext {
  signal: AbortSignal;
  /** Reports how much of the job is done, from 0 to 1. */
  progress(fraction: number): void;
}
