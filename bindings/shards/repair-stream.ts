import { ShardError } from '../errors.js';
import { splitLabelText } from '../format/label.js';
import { Layout, pieceSizeProblem } from '../format/layout.js';
import { PayloadRecords } from '../format/payload.js';
import { checkFilePlan, type ShardFilePlan } from '../format/plan-file.js';
import { checkFunction, Job } from '../io/job.js';
import type { ByteStream, StreamOptions } from '../io/types.js';
import { listIndices } from '../lists.js';
import { checkArray } from '../validate.js';
import { Payload, sortPayloads } from './payloads.js';
import type { PayloadRepairReport } from './reports.js';
import { Pipeline } from './stripes/pipeline.js';
import { type OpenSink, ShardWriter } from './stripes/shard-writer.js';

/**
 * Rebuilds a plan's lost shard files from its helpers' payloads alone. The payloads' checksums are checked. The
 * digest cannot be, so a helper's piece that is wrong under a right checksum passes into the rebuilt file.
 *
 * @param payloads One from `assistStream` for each helper, in any order. They are read side by side, and may be pipes.
 * @param openSink Gives the sink for each lost shard. The sinks are closed on success, and aborted on any failure.
 * @throws {ShardError} `INVALID_PLAN`; `MISSING_PAYLOAD`; `INVALID_PAYLOAD` for one that is damaged, cut short or
 *   made for another plan.
 * @example
 * ```js
 * import { assistStream, planShardRepair, repairStream, split } from 'shardmend';
 * import { fileSink } from 'shardmend/node';
 *
 * const files = await split(new Uint8Array(10_000), { code: 'clay', n: 6, k: 4 });
 * const plan = await planShardRepair(files[0], { lost: [3] });
 * const payloads = [];
 * for (const { index } of plan.helpers) {
 *   const chunks = [];
 *   await assistStream(plan, files[index], { write: (chunk) => void chunks.push(chunk) });
 *   payloads.push(chunks);
 * }
 * await repairStream(plan, payloads, (index) => fileSink(`data.${index}.shard`));
 * ```
 */
export function repairStream(
  plan: ShardFilePlan,
  payloads: readonly ByteStream[],
  openSink: OpenSink,
  options: StreamOptions = {},
): Promise<PayloadRepairReport> {
  return Job.run(async (job) => {
    const given = Array.from(checkArray('payloads', payloads), (stream, at) => new Payload(job, stream, at));
    job.configure(options);
    checkFunction('openSink', openSink);
    const { compiled, checked, set } = checkFilePlan(plan, job.engine);
    const { lost, helpers } = checked.plan;
    if (helpers.length === 0) {
      throw new ShardError(
        'MISSING_PAYLOAD',
        `shard ${listIndices(lost)} holds only zeros, so the plan has no helpers and no payload can give its length; repair it from shard files`,
        { needed: 0, missing: [] },
      );
    }
    const { payloads: sorted, model } = await sortPayloads(job, given, set, checked);
    const { encryption } = splitLabelText(model.text);
    const problem = pieceSizeProblem(compiled, model.pieceSize, encryption);
    if (problem) throw given[0].invalid(`has ${problem}`);
    const layout = new Layout(compiled, set, model.pieceSize, encryption);
    const records = new PayloadRecords(layout, checked);
    for (const [position, payload] of sorted.entries())
      payload.expect(records.totalSize(position, model.byteLength));
    const program = compiled.programs.repair(checked);
    const needs = {
      shards: lost,
      payloadSizes: (blockSize: number) => helpers.map((_, position) => records.size(position, blockSize)),
    };

    let writer: ShardWriter;
    await new Pipeline(job, layout, { length: model.byteLength }, needs).run({
      async read(stripes) {
        await job.each(sorted, async (payload, position) => {
          const targets = stripes.map((stripe) => stripe.payloads[position]);
          await payload.read(targets, stripes[stripes.length - 1].extent.last);
          const bad = stripes.find(
            ({ extent }, at) => !records.passes(targets[at], extent, helpers[position].index),
          );
          if (bad) throw payload.invalid(`is damaged: its checksum fails in stripe ${bad.extent.number}`);
        });
        writer ??= await ShardWriter.open(job, layout, model.byteLength, lost, openSink);
      },
      code(stripe) {
        const rebuilt = lost.map((index) => stripe.blocks[index]);
        compiled.engine.run(program, stripe.payloads, rebuilt, records.regionSize(stripe.extent));
        writer.seal(stripe);
      },
      write: (stripes) => writer.write(stripes),
    });
    return {
      ...layout.info(model.byteLength),
      repaired: [...lost],
      payloads: helpers.map(({ index }, position) => ({ index, bytes: sorted[position].input.position })),
    };
  });
}
