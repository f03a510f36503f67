import { concat, totalLength } from '../bytes.js';
import { ShardError } from '../errors.js';
import { LABEL_FRONT, type Label, parseLabel, sizeFromFront } from '../format/label.js';
import { fitsStripeLimit, Layout } from '../format/layout.js';
import { PayloadRecords } from '../format/payload.js';
import type { ShardFilePlan } from '../format/plan-file.js';
import { checkFilePlan } from '../format/plan-file.js';
import type { Input } from '../io/input.js';
import { checkFunction, Job } from '../io/job.js';
import { nameOf } from '../io/sources.js';
import type { ByteStream, StreamOptions } from '../io/types.js';
import { listIndices } from '../lists.js';
import type { CheckedPlan } from '../repair/plan.js';
import { checkArray } from '../validate.js';
import type { PayloadRepairReport } from './reports.js';
import { Pipeline } from './stripes/pipeline.js';
import type { OpenSink } from './stripes/shard-writer.js';
import { ShardWriter } from './stripes/shard-writer.js';

/** One of the payloads given. */
class Payload {
  readonly input: Input;
  readonly title: string;
  label: Label | undefined;
  private readonly position: number;
  private readonly name: string | undefined;

  constructor(job: Job, stream: unknown, position: number) {
    this.input = job.input(`payloads[${position}]`, stream);
    this.position = position;
    this.name = nameOf(stream);
    this.title = this.name ?? `payloads[${position}]`;
  }

  invalid(problem: string): ShardError {
    const index = this.label?.index;
    const from = index === undefined ? '' : `, from shard ${index},`;
    const details = { payload: this.position, name: this.name, index };
    return new ShardError('INVALID_PAYLOAD', `${this.title}${from} ${problem}`, details);
  }

  /** Where the length is known beforehand, a wrong one is refused before any work. */
  expect(furtherBytes: number): void {
    const { length, position } = this.input;
    if (length === undefined) return;
    if (length < position + furtherBytes) throw this.cutOff(length);
    if (length > position + furtherBytes) throw this.tooLong();
  }

  /** Fills `targets`; if they are the `last`, nothing may follow. */
  async read(targets: readonly Uint8Array[], last = false): Promise<void> {
    const { input } = this;
    if ((await input.fill(targets)) < totalLength(targets)) throw this.cutOff(input.position);
    if (last && (await input.fill([new Uint8Array(1)])) > 0) throw this.tooLong();
  }

  async readLabel(): Promise<Label> {
    const front = new Uint8Array(LABEL_FRONT);
    if ((await this.input.fill([front])) === 0) throw this.invalid('is empty: its helper may have failed');
    const size = sizeFromFront(front);
    if (!size) throw this.invalid('is not a payload, or its header is damaged');
    const rest = new Uint8Array(size - LABEL_FRONT);
    await this.read([rest]);
    const label = parseLabel(concat([front, rest]), this.title);
    if (!label) throw this.invalid('has a damaged header');
    if (label.kind !== 'payload') throw this.invalid('is a shard file, not a payload made from one');
    this.label = label;
    return label;
  }

  private cutOff(length: number): ShardError {
    return this.invalid(`is cut off after ${length} bytes`);
  }

  private tooLong(): ShardError {
    return this.invalid('has extra bytes at its end');
  }
}

/** The payloads in the order of the plan's helpers, and a label that they all agree with. */
async function sortPayloads(
  job: Job,
  given: readonly Payload[],
  set: string,
  { plan }: CheckedPlan,
): Promise<{ payloads: Payload[]; model: Label }> {
  const labels: Label[] = [];
  await job.each(given, async (payload, at) => {
    labels[at] = await payload.readLabel();
  });
  const byIndex = new Map<number, Payload | undefined>(plan.helpers.map(({ index }) => [index, undefined]));
  for (const [at, payload] of given.entries()) {
    const { index, text, pieceSize, byteLength } = labels[at];
    if (labels[at].set !== set)
      throw payload.invalid(`belongs to set ${labels[at].set}, but the plan is for set ${set}`);
    if (text !== plan.fingerprint || !byIndex.has(index)) throw payload.invalid('was made for another plan');
    const twin = byIndex.get(index);
    if (twin) throw payload.invalid(`is from the same shard as ${twin.title}`);
    if (pieceSize !== labels[0].pieceSize || byteLength !== labels[0].byteLength) {
      throw payload.invalid(`disagrees with ${given[0].title} about the size of the data`);
    }
    byIndex.set(index, payload);
  }
  const missing = [...byIndex.keys()].filter((index) => !byIndex.get(index));
  if (missing.length > 0) {
    const message = `the plan needs ${byIndex.size} payloads; there is none from shard ${listIndices(missing)}`;
    throw new ShardError('MISSING_PAYLOAD', message, { needed: byIndex.size, missing });
  }
  return { payloads: [...byIndex.values()] as Payload[], model: labels[0] };
}

/** Rebuilds a plan's lost shard files from its payloads alone. They may come in any order, and be pipes. */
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
    if (!fitsStripeLimit(compiled, model.pieceSize))
      throw given[0].invalid('has stripes larger than the limit');
    const layout = new Layout(compiled, set, model.pieceSize);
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
          await payload.read(targets, stripes[0].place.last);
          const bad = stripes.find(
            ({ place }, at) => !records.passes(targets[at], place, helpers[position].index),
          );
          if (bad) throw payload.invalid(`is damaged: its checksum fails in stripe ${bad.place.number}`);
        });
        writer ??= await ShardWriter.open(job, layout, lost, (index) =>
          openSink(index, layout.info(model.byteLength)),
        );
      },
      code(stripe) {
        const rebuilt = lost.map((index) => stripe.blocks[index]);
        compiled.engine.run(program, stripe.payloads, rebuilt, records.regionSize(stripe.place));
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
