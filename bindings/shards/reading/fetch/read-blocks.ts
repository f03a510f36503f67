// Reads units of one copy's blocks with as few reads as possible, and checks their checksums.
import { slice } from '../../../bytes.js';
import { type Checked, passingUnits } from '../../../format/checksums.js';
import { CHECKSUM_BYTES, type StripeExtent } from '../../../format/layout.js';
import type { Attempt } from '../../../io/attempt.js';
import { runs, without } from '../../../lists.js';
import type { ShardCopy } from '../open/shard-copy.js';
import type { ShardSet } from '../shard-set.js';
import { FAILING, MAX_FAILURES_IN_A_ROW } from './health.js';
import { type FileRange, readRanges } from './read-ranges.js';

/** Some units of one block, and the buffers to read them into. */
export interface BlockRequest extends Checked {
  readonly extent: StripeExtent;
  /** How far the block lies from its proper offset in the file. */
  readonly shift: number;
  /** In rising order, and at least one. */
  readonly units: readonly number[];
}

/** The units of a request that passed their checksums, and those that failed them. The others could not be read. */
export interface BlockAnswer {
  readonly good: readonly number[];
  readonly bad?: readonly number[];
}

function rangesFor(requests: readonly BlockRequest[]): FileRange[] {
  const ranges: FileRange[] = [];
  const add = (offset: number, bytes: Uint8Array, from: number, to: number): void => {
    const last = ranges[ranges.length - 1] as FileRange | undefined;
    const target = slice(bytes, from, to);
    if (last?.end === offset + from) {
      last.targets.push(target);
      last.end = offset + to;
    } else ranges.push({ offset: offset + from, end: offset + to, targets: [target] });
  };
  for (const { extent, shift, block, checksums, units } of requests) {
    if (units.length === extent.units) add(extent.offset + shift, block, 0, block.length);
    else {
      for (const { start, count } of runs(units)) {
        add(extent.offset + shift, block, start * extent.unitSize, (start + count) * extent.unitSize);
      }
    }
    // The checksums between the wanted ones are read too, which is cheaper than a read for each.
    const [first, last] = [units[0], units[units.length - 1]];
    add(extent.checksums + shift, checksums, first * CHECKSUM_BYTES, (last + 1) * CHECKSUM_BYTES);
  }
  return ranges;
}

/** Answers all the requests, or none if any part of them cannot be read. */
async function tryRead(
  attempt: Attempt,
  { layout, ledger }: ShardSet,
  copy: ShardCopy,
  requests: readonly BlockRequest[],
): Promise<BlockAnswer[] | undefined> {
  if (!(await readRanges(attempt, copy.file, rangesFor(requests)))) return undefined;
  return requests.map((request) => {
    const { extent, shift, units } = request;
    const good = passingUnits(layout, extent, copy.index, request, units);
    if (good.length === units.length) return { good };
    // A spliced file is read from both of its labels, so some reads must fail. Its damage is noted already.
    if (!copy.spliced) ledger.noteBlock(copy.file, 'checksum', extent, shift, 'checksum fails');
    return { good, bad: without(units, good) };
  });
}

/** For a request that could not be read as a whole. */
async function readUnitByUnit(
  attempt: Attempt,
  set: ShardSet,
  copy: ShardCopy,
  request: BlockRequest,
): Promise<BlockAnswer> {
  const { file } = copy;
  set.ledger.noteBlock(file, 'unreadable', request.extent, copy.shift, `reading fails (${file.readError})`);
  const good: number[] = [];
  const bad: number[] = [];
  let failures = 0;
  for (const unit of request.units.length > 1 ? request.units : []) {
    const [answer] = (await tryRead(attempt, set, copy, [{ ...request, units: [unit] }])) ?? [];
    failures = answer ? 0 : failures + 1;
    if (answer) (answer.bad ? bad : good).push(unit);
    if (failures === MAX_FAILURES_IN_A_ROW) break;
  }
  return { good, bad };
}

/**
 * Answers the requests in order, adding to `answers` as it goes, since the caller may stop waiting at any time.
 * It stops early if the file keeps failing.
 */
export async function readBlocks(
  attempt: Attempt,
  set: ShardSet,
  copy: ShardCopy,
  requests: readonly BlockRequest[],
  answers: BlockAnswer[],
): Promise<void> {
  const all = await tryRead(attempt, set, copy, requests);
  if (all) return void answers.push(...all);
  // After a failure each block is tried alone, and then each unit, so that a bad sector costs only its own unit.
  for (const request of requests) {
    const alone = requests.length > 1 ? await tryRead(attempt, set, copy, [request]) : undefined;
    answers.push(alone?.[0] ?? (await readUnitByUnit(attempt, set, copy, request)));
    if (copy.file.health.level === FAILING) break;
  }
}
