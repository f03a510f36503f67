import { NO_BYTES } from '../bytes.js';
import { ascending, range, runs, sum } from '../lists.js';
import { checkArray, checkData, checkIndices, checkInteger, checkKeys } from '../validate.js';
import type { CompiledCode } from './compiled-code.js';
import { outputArray } from './out.js';
import type { Data } from './shards.js';

/** The argument of `Codec.planDecode`. */
export interface DecodeRequest {
  /** The length of the data that was encoded. */
  byteLength: number;
  /** The indices of the shards that can be read. Default: all. */
  available?: readonly number[];
}

/** The byte ranges that must be fetched to decode, for `Codec.decodeParts`. It is plain JSON. */
export interface DecodePlan {
  /** The length of the data that was encoded. */
  byteLength: number;
  /** The indices of the shards that the plan could choose from, in ascending order. */
  available: number[];
  /** The total length of all the ranges. */
  bytes: number;
  /** The byte ranges to fetch from each shard that takes part. */
  parts: { index: number; ranges: { offset: number; length: number }[] }[];
}

export function planDecode(compiled: CompiledCode, request: DecodeRequest): DecodePlan {
  const { code, programs } = compiled;
  checkKeys('a decode request', request, ['byteLength', 'available']);
  const byteLength = checkInteger('byteLength', request.byteLength, 0);
  const available = ascending(checkIndices('available', request.available ?? range(0, code.n), code.n));
  const pieceSize = compiled.pieceSizeOfData(byteLength);
  const { reads } = programs.decode(available);
  const parts = available
    .filter((index) => reads[index].length > 0)
    .map((index) => ({
      index,
      ranges: runs(reads[index]).map(({ start, count }) => ({
        offset: start * pieceSize,
        length: count * pieceSize,
      })),
    }));
  return { byteLength, available, bytes: sum(reads.map((pieces) => pieces.length)) * pieceSize, parts };
}

export function decodeParts(
  compiled: CompiledCode,
  given: DecodePlan,
  parts: readonly Data[],
  out: Uint8Array | undefined,
): Uint8Array {
  const { code, engine, programs } = compiled;
  checkKeys('plan', given, ['byteLength', 'available', 'bytes', 'parts']);
  const plan = planDecode(compiled, { byteLength: given.byteLength, available: given.available });
  const layout = ({ parts }: DecodePlan): string =>
    String(
      parts?.map?.((part) => [part?.index, part?.ranges?.map?.((r) => [r?.offset, r?.length])]).join(';'),
    );
  if (layout(plan) !== layout(given))
    throw new RangeError('plan must come, unchanged, from planDecode of this code');
  checkArray('parts', parts, plan.parts.length);

  const inputs = range(0, code.n).map(() => NO_BYTES);
  for (const [at, { index, ranges }] of plan.parts.entries()) {
    inputs[index] = checkData(`parts[${at}]`, parts[at], sum(ranges.map(({ length }) => length)));
  }
  const data = outputArray(out, plan.byteLength, inputs);
  engine.run(programs.decodeParts(plan.available), inputs, [data], compiled.pieceSizeOfData(data.length));
  return data;
}
