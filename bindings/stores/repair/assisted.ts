// Carries out a repair plan. Each helper's payload is computed in its store if the store can do that, or else here.
import { ShardError } from '../../errors.js';
import { Attempt } from '../../io/attempt.js';
import { Input } from '../../io/input.js';
import { assistStream } from '../../shards/assist.js';
import { repairStream } from '../../shards/repair-stream.js';
import type { Damage } from '../../shards/reports.js';
import type { OpenSink } from '../../shards/stripes/shard-writer.js';
import type { Examination } from '../finding/examination.js';
import type { FoundFile } from '../finding/found-file.js';
import { StoreError } from '../store-error.js';
import type { Assisted } from './route.js';

const CHUNK_BYTES = 64 * 1024;

/** A helper failed, so its plan cannot go on. A plan without that helper may still work. */
export class HelperFailure extends Error {
  readonly helper: FoundFile;
  /** Whether the helper's file can still be used by fetching it. */
  readonly canBeFetched: boolean;

  constructor(helper: FoundFile, cause: unknown, canBeFetched = false) {
    super(`${helper.path} could not help`, { cause });
    this.helper = helper;
    this.canBeFetched = canBeFetched;
  }
}

interface AssistRequest extends Assisted {
  readonly examination: Examination;
  readonly allowDisclosure: boolean;
}

/** A payload that the helper's store computes. The timeout applies only while its next bytes are awaited. */
async function* remotePayload(
  helper: FoundFile,
  request: AssistRequest,
  control: AbortController,
): AsyncGenerator<Uint8Array> {
  const { client, file } = helper;
  const { plan, allowDisclosure, examination } = request;
  const stream = await client.request(
    (options) => file.assist?.(plan, { ...options, allowDisclosure }),
    control,
  );
  // No listener is needed: a stream that fails between reads fails the next read too.
  const input = new Input('the result of assist', stream, new Attempt({ timeout: undefined }), () => {});
  control.signal.addEventListener('abort', () => input.cancel(control.signal.reason));
  for (;;) {
    const chunk = new Uint8Array(CHUNK_BYTES);
    const length = await client.call(() => input.fill([chunk]), control);
    client.counted.bytesReceived += length;
    examination.countBytesRead(length);
    if (length === 0) return;
    yield chunk.subarray(0, length);
    chunk.fill(0);
  }
}

/** A payload that this process computes from the helper's shard, one batch ahead of its reader. */
async function* localPayload(
  helper: FoundFile,
  request: AssistRequest,
  { signal }: AbortController,
): AsyncGenerator<Uint8Array> {
  const { plan, allowDisclosure, examination } = request;
  const { engine } = examination.found.operation.jobOptions;
  const { readable, writable } = new TransformStream<Uint8Array, Uint8Array>();
  const assisting = assistStream(plan, helper.source, writable, { engine, allowDisclosure, signal });
  assisting.then(
    ({ bytesRead }) => {
      examination.countBytesRead(bytesRead);
    },
    () => {},
  );
  const reader = readable.getReader();
  for (let next = await reader.read(); !next.done; next = await reader.read()) {
    yield next.value;
    next.value.fill(0);
  }
  await assisting;
}

/** Records a helper's failure for the report, as damage to its file or as a problem of its store. */
function recordHelperFailure(helper: FoundFile, error: unknown, examination: Examination): HelperFailure {
  if (helper.noteIfHostIsTooOld(error)) return new HelperFailure(helper, error, true);
  const cause = error instanceof StoreError && error.cause instanceof ShardError ? error.cause : error;
  if (cause instanceof ShardError && cause.code === 'DAMAGED_SHARD' && !helper.failure) {
    const whole: Damage = { kind: 'checksum', offset: 0, length: helper.file.size, message: cause.message };
    const { damage } = cause.details;
    examination.noteDamage(helper, Array.isArray(damage) && damage.length > 0 ? damage : [whole]);
  } else if (cause instanceof StoreError) helper.recordFailure(cause);
  return new HelperFailure(helper, cause);
}

/** Rebuilds the plan's lost shards, or fails with a `HelperFailure`. */
export async function rebuildAssisted(
  request: AssistRequest,
  openSink: OpenSink,
  done: (dataEnd: number) => void,
): Promise<void> {
  const { plan, helpers, examination } = request;
  const { operation } = examination.found;
  const controls = helpers.map(() => new AbortController());
  const payloads = helpers.map(async function* (helper, at) {
    try {
      yield* (helper.canAssist ? remotePayload : localPayload)(helper, request, controls[at]);
    } catch (error) {
      throw error instanceof StoreError || error instanceof ShardError
        ? recordHelperFailure(helper, error, examination)
        : error;
    }
  });
  try {
    await repairStream(plan, payloads, openSink, {
      ...operation.jobOptions,
      onProgress: (progress) => done(progress.done),
    });
  } catch (error) {
    if (!(error instanceof ShardError && error.code === 'INVALID_PAYLOAD')) throw error;
    throw new HelperFailure(helpers[error.details.payload as number], error);
  } finally {
    for (const control of controls) control.abort(new Error('the repair has ended'));
  }
}
