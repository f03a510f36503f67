// Reads byte ranges of one file: one after another, or several at a time if each read is a request.
import { Filler } from '../../../bytes.js';
import type { Attempt } from '../../../io/attempt.js';
import { range, sum } from '../../../lists.js';
import { MAX_REQUESTS_IN_FLIGHT, requestsForRange } from './requests.js';
import type { SourceFile } from './source-file.js';

/** A contiguous range of a file, and the buffers that its bytes go to. */
export interface FileRange {
  readonly offset: number;
  end: number;
  readonly targets: Uint8Array[];
}

/** The same bytes in the same order, with each long range cut into equal parts. */
function splitIntoRequests(ranges: readonly FileRange[]): FileRange[] {
  const total = sum(ranges.map(({ offset, end }) => end - offset));
  return ranges.flatMap(({ offset, end, targets }) => {
    const count = requestsForRange(end - offset, total);
    const filler = new Filler(targets);
    return range(0, count).map((part) => {
      const start = offset + filler.filled;
      const length = Math.ceil(filler.room / (count - part));
      return { offset: start, end: start + length, targets: filler.lend(length) };
    });
  });
}

/**
 * Returns whether all the ranges could be read. It returns only when no read is in flight, so the buffers are then
 * the caller's again. If it throws, reads may still be writing to them.
 */
export async function readRanges(
  attempt: Attempt,
  file: SourceFile,
  ranges: readonly FileRange[],
): Promise<boolean> {
  if (!file.health.remote) {
    for (const { offset, targets } of ranges) {
      const worked = file.readInto(attempt, offset, targets);
      if (worked !== true && !(await worked)) return false;
    }
    return true;
  }
  const reads = splitIntoRequests(ranges);
  let next = 0;
  let failed = false;
  const readInTurn = async (): Promise<void> => {
    while (!failed && next < reads.length) {
      const { offset, targets } = reads[next++];
      if (!(await file.readInto(attempt, offset, targets))) failed = true;
    }
  };
  await Promise.all(range(0, MAX_REQUESTS_IN_FLIGHT).map(readInTurn));
  return !failed;
}
