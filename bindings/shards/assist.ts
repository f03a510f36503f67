import { totalLength } from '../bytes.js';
import type { DisclosureOptions } from '../codec/compiled-code.js';
import { ShardError } from '../errors.js';
import { LabelWriter, labelText } from '../format/label.js';
import { specText } from '../format/layout.js';
import { PayloadRecords } from '../format/payload.js';
import { checkFilePlan, type ShardFilePlan } from '../format/plan-file.js';
import { Job } from '../io/job.js';
import type { ShardSource, Sink, StreamOptions } from '../io/types.js';
import { listIndices, range } from '../lists.js';
import { checkConsent } from '../repair/plan.js';
import { Loader } from './reading/fetch/loader.js';
import { openShard, toSet } from './reading/open/open-set.js';
import type { ShardSet } from './reading/shard-set.js';
import { unreachableAmong } from './reading/source-lists.js';
import type { AssistReport } from './reports.js';
import { Pipeline } from './stripes/pipeline.js';

function cannotHelp({ files: [file], ledger }: ShardSet, index: number, stripe: number): ShardError {
  const damage = ledger.damageOf(file);
  const problems = damage.slice(0, 3).map(({ message }) => message);
  if (file.unreachable) problems.unshift(`it cannot be reached: ${file.unreachable}`);
  return new ShardError(
    'DAMAGED_SHARD',
    `${file.title} (shard ${index}) cannot help: ${problems.join('; ')}; plan again without it`,
    { index, name: file.name, stripe, damage, ...unreachableAmong([file]) },
  );
}

/**
 * A helper's part in a repair: writes the payload that one shard file sends for a plan. It reads only the pieces
 * that the plan needs, and checks their checksums. It checks neither the rest of the file nor the digest. See
 * `repairStream` for an example.
 *
 * @param plan From `planShardRepair` or `parsePlan`. It is worked out again, and refused if it differs.
 * @param source The helper's shard file.
 * @param sink Takes the payload. It is closed on success, and aborted on any failure.
 * @throws {ShardError} `INVALID_PLAN`; `NOT_A_SHARD`; `NOT_A_HELPER` if the plan does not ask for this file;
 *   `DAMAGED_SHARD` if a piece that is needed is bad; `WOULD_DISCLOSE_SECRET` without `allowDisclosure`.
 */
export function assistStream(
  plan: ShardFilePlan,
  source: ShardSource,
  sink: Sink,
  options: StreamOptions & DisclosureOptions = {},
): Promise<AssistReport> {
  return Job.run(async (job) => {
    const write = job.output('sink', sink);
    job.configure(options, ['allowDisclosure']);
    const { compiled, checked, set: plannedSet } = checkFilePlan(plan, job.engine);
    checkConsent(compiled.code, checked, options.allowDisclosure);
    const shard = await openShard(job, source);
    const { layout, index } = shard;
    const { file } = shard.labels;
    const { helpers, regionsPerShard } = checked.scheme;
    const position = helpers.findIndex((helper) => helper.index === index);
    const refuse = (problem: string): ShardError =>
      new ShardError('NOT_A_HELPER', `${file.title} ${problem}`, { index, name: file.name, set: layout.set });
    if (layout.set !== plannedSet)
      throw refuse(`belongs to set ${layout.set}, but the plan is for set ${plannedSet}`);
    if (specText(layout.compiled) !== specText(compiled)) {
      throw refuse('is of another code than the plan is for');
    }
    if (position < 0) {
      throw refuse(
        `is shard ${index}, and the plan's helpers are ${listIndices(helpers.map((helper) => helper.index))}`,
      );
    }

    const set = await toSet(job, shard);
    const { length } = set;
    for (const stripe of [0, set.last.number]) {
      if (set.holding(stripe).length === 0) throw cannotHelp(set, index, stripe);
    }
    const loader = new Loader(job, set);
    const records = new PayloadRecords(layout, checked);
    const program = compiled.programs.assist(checked, position);
    const reads = range(0, index + 1).map((at) => (at === index ? program.reads[0] : undefined));
    const work = { regions: regionsPerShard, reads };
    const text = labelText(checked.plan.fingerprint, layout.envelope?.encryption);
    const labels = new LabelWriter({ set: layout.set, pieceSize: layout.pieceSize, text }, compiled.engine);
    const label = labels.write('payload', index, length);
    let bytesSent = 0;
    const needs = {
      shards: [index],
      payloadSizes: (blockSize: number) => [records.size(position, blockSize)],
    };
    await new Pipeline(job, layout, set, needs).run({
      read: (stripes) => loader.load(stripes, work),
      code(stripe) {
        const { extent, blocks, payloads } = stripe;
        if (!loader.stateOf(stripe).has(work)) throw cannotHelp(set, index, extent.number);
        compiled.engine.run(program, [blocks[index]], payloads, records.regionSize(extent));
        records.seal(payloads[0], extent, index);
      },
      write(stripes) {
        const chunks = [...(bytesSent === 0 ? [label] : []), ...stripes.map((stripe) => stripe.payloads[0])];
        bytesSent += totalLength(chunks);
        return write(chunks);
      },
    });
    return { index, bytesRead: set.bytesRead, bytesSent };
  });
}
