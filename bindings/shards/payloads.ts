// The payloads given for a repair: what each is, and whether together they answer the plan.
import { concat, totalLength } from '../bytes.js';
import type { Engine } from '../engine/engine.js';
import { selectEngine } from '../engine/select.js';
import { ShardError, type ShardErrorCode } from '../errors.js';
import { LABEL_FRONT, type Label, parseLabel, sizeFromFront, splitLabelText } from '../format/label.js';
import { TimeoutError } from '../io/attempt.js';
import type { Input } from '../io/input.js';
import type { Job } from '../io/job.js';
import { nameOf } from '../io/sources.js';
import { listIndices } from '../lists.js';
import type { CheckedPlan } from '../repair/plan.js';

/** One of the payloads that the caller gave, read from its start to its end. */
export class Payload {
  readonly input: Input;
  readonly title: string;
  private label: Label | undefined;
  private readonly position: number;
  private readonly name: string | undefined;

  constructor(job: Job, stream: unknown, position: number) {
    this.input = job.input(`payloads[${position}]`, stream);
    this.position = position;
    this.name = nameOf(stream);
    this.title = this.name ?? `payloads[${position}]`;
  }

  invalid(problem: string, code: ShardErrorCode = 'INVALID_PAYLOAD'): ShardError {
    const index = this.label?.index;
    const from = index === undefined ? '' : `, from shard ${index},`;
    const details = { payload: this.position, name: this.name, index };
    return new ShardError(code, `${this.title}${from} ${problem}`, details);
  }

  /** If the payload's length is known beforehand, throws unless exactly so many bytes remain. */
  expect(furtherBytes: number): void {
    const { length, position } = this.input;
    if (length === undefined) return;
    if (length < position + furtherBytes) throw this.cutOff(length);
    if (length > position + furtherBytes) throw this.tooLong();
  }

  /** Fills `targets` from the payload. With `last`, it throws if any byte follows them. */
  async read(targets: readonly Uint8Array[], last = false): Promise<void> {
    if ((await this.fill(targets)) < totalLength(targets)) throw this.cutOff(this.input.position);
    if (last && (await this.fill([new Uint8Array(1)])) > 0) throw this.tooLong();
  }

  async readLabel(engine: Engine): Promise<Label> {
    const front = new Uint8Array(LABEL_FRONT);
    if ((await this.fill([front])) === 0) throw this.invalid('is empty: its helper may have failed');
    const size = sizeFromFront(front);
    if (!size) throw this.invalid('is not a payload, or its header is damaged');
    const rest = new Uint8Array(size - LABEL_FRONT);
    await this.read([rest]);
    const label = parseLabel(concat([front, rest]), this.title, engine);
    if (!label) throw this.invalid('has a damaged header');
    if (label.kind !== 'payload') throw this.invalid('is a shard file, not a payload made from one');
    this.label = label;
    return label;
  }

  private fill(targets: readonly Uint8Array[]): Promise<number> {
    return this.input.fill(targets).catch((error) => {
      throw error instanceof TimeoutError ? this.invalid('has stopped coming', 'MISSING_PAYLOAD') : error;
    });
  }

  private cutOff(length: number): ShardError {
    return this.invalid(`is cut off after ${length} bytes`);
  }

  private tooLong(): ShardError {
    return this.invalid('has extra bytes at its end');
  }
}

/** The payloads in the order of the plan's helpers, and a label that they all agree with. */
export async function sortPayloads(
  job: Job,
  given: readonly Payload[],
  set: string,
  { plan }: CheckedPlan,
): Promise<{ payloads: Payload[]; model: Label }> {
  const labels: Label[] = [];
  await job.each(given, async (payload, at) => {
    labels[at] = await payload.readLabel(selectEngine(job.engine));
  });
  const byIndex = new Map<number, Payload | undefined>(plan.helpers.map(({ index }) => [index, undefined]));
  for (const [at, payload] of given.entries()) {
    const { index, text, pieceSize, byteLength } = labels[at];
    if (labels[at].set !== set)
      throw payload.invalid(`belongs to set ${labels[at].set}, but the plan is for set ${set}`);
    if (splitLabelText(text).subject !== plan.fingerprint || !byIndex.has(index))
      throw payload.invalid('was made for another plan');
    const twin = byIndex.get(index);
    if (twin) throw payload.invalid(`is from the same shard as ${twin.title}`);
    if (pieceSize !== labels[0].pieceSize || byteLength !== labels[0].byteLength) {
      throw payload.invalid(`disagrees with ${given[0].title} about the size of the data`);
    }
    if (text !== labels[0].text) throw payload.invalid(`disagrees with ${given[0].title} about encryption`);
    byIndex.set(index, payload);
  }
  const missing = [...byIndex.keys()].filter((index) => !byIndex.get(index));
  if (missing.length > 0) {
    const message = `the plan needs ${byIndex.size} payloads; there is none from shard ${listIndices(missing)}`;
    throw new ShardError('MISSING_PAYLOAD', message, { needed: byIndex.size, missing });
  }
  return { payloads: [...byIndex.values()] as Payload[], model: labels[0] };
}
