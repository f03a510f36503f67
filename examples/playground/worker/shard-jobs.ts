import {
  assistStream,
  createCodec,
  joinStream,
  planShardRepair,
  type RepairPlan,
  repairStream,
  type StreamOptions,
  splitStream,
} from 'shardmend';
import type { JobContext, Jobs } from '../protocol.js';
import { BlobSink } from './blobs.js';

const COMPARE_BYTES = 4 * 2 ** 20;
const PEEK_BYTES = 160;

/** Options for one of `stages` calls that share a progress bar. */
function streamOptions({ signal, progress }: JobContext, stage = 0, stages = 1): StreamOptions {
  return { signal, onProgress: ({ done, total }) => progress((stage + (total ? done / total : 0)) / stages) };
}

async function sameBytes(a: Blob, b: Blob): Promise<boolean> {
  for (let at = 0; at < Math.max(a.size, b.size); at += COMPARE_BYTES) {
    const read = async (blob: Blob) => new Uint8Array(await blob.slice(at, at + COMPARE_BYTES).arrayBuffer());
    const [left, right] = await Promise.all([read(a), read(b)]);
    if (left.length !== right.length || left.some((byte, i) => byte !== right[i])) return false;
  }
  return true;
}

/** The bytes that follow a shard's header. The header gives its own size at byte 12. */
async function peekInto(shard: Blob): Promise<Uint8Array> {
  const headerSize = new DataView(await shard.slice(12, 16).arrayBuffer()).getUint32(0, true);
  return new Uint8Array(
    await shard.slice(headerSize, Math.min(headerSize + PEEK_BYTES, shard.size - headerSize)).arrayBuffer(),
  );
}

export async function split({ file, code, encrypt }: Jobs['split']['input'], context: JobContext) {
  const codec = createCodec(code);
  const sinks = Array.from({ length: codec.n }, () => new BlobSink());
  const info = await splitStream(file, sinks, codec, { ...streamOptions(context), encrypt });
  const shards = sinks.map((sink) => sink.blob());
  return { info, shards, peek: await peekInto(shards[0]) };
}

function plansWithOneAway({ spec, lost }: RepairPlan): RepairPlan[] {
  const codec = createCodec(spec);
  if (lost.length > 1 || codec.tolerance < 2) return [];
  const others = [...Array(codec.n).keys()].filter((index) => index !== lost[0]);
  return others.map((away) =>
    codec.planRepair({ lost, available: others.filter((index) => index !== away), allowDisclosure: true }),
  );
}

/** Repairs as separate hosts would: each helper sees only its own shard, and the repairer only payloads. */
export async function repair({ shards, lost }: Jobs['repair']['input'], context: JobContext) {
  const survivor = shards.find((_, index) => !lost.includes(index));
  if (!survivor) throw new Error('no shard is left');
  // This page holds every shard anyway. Between real hosts, allow this only for a repairer you trust.
  const disclosure = { allowDisclosure: true };
  const plan = await planShardRepair(survivor, { lost, ...disclosure });
  const stages = plan.helpers.length + 1;

  const payloads: Blob[] = [];
  for (const [stage, { index }] of plan.helpers.entries()) {
    const sink = new BlobSink();
    await assistStream(plan, shards[index], sink, {
      ...streamOptions(context, stage, stages),
      ...disclosure,
    });
    payloads.push(sink.blob());
  }

  const sinks = plan.lost.map(() => new BlobSink());
  const openSink = (index: number) => sinks[plan.lost.indexOf(index)];
  await repairStream(plan, payloads, openSink, streamOptions(context, stages - 1, stages));

  const rebuilt = sinks.map((sink) => sink.blob());
  for (const [at, index] of plan.lost.entries()) {
    if (!(await sameBytes(rebuilt[at], shards[index])))
      throw new Error(`shard ${index} came out differently`);
  }
  return {
    plan,
    sent: payloads.map((payload) => payload.size),
    rebuilt,
    withOneAway: plansWithOneAway(plan),
  };
}

export async function join({ shards }: Jobs['join']['input'], context: JobContext) {
  const sink = new BlobSink();
  const report = await joinStream(shards, sink, streamOptions(context));
  return { file: sink.blob(), report };
}
