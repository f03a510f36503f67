import { ascending } from '../../../lists.js';
import type { ShardCopy } from '../open/shard-copy.js';
import { BlockFetch, type FetchContext, type Wanted } from './block-fetch.js';
import { allUnits, type CopiesByShard, type FetchState } from './fetch-state.js';
import { DOWN, FAILING, PROMPT } from './health.js';
import type { HedgedReads, ReadTask } from './hedged-reads.js';
import { type Purpose, worthFetchingApart } from './requests.js';
import type { SourceFile } from './source-file.js';

/** What some stripes want to have read. */
export interface Demand {
  /** The units of shard `index` that a stripe wants from a file of this level of health. */
  units(state: FetchState, index: number, health: number): readonly number[];
  /** Default: decoding. */
  readonly purpose?: Purpose;
  /** Whether to ask every copy of a shard, even for units that another copy has given intact. */
  readonly everyCopy?: boolean;
  /** Whether to ask the copies of a shard in reverse order. */
  readonly lastCopyFirst?: boolean;
}

/** Decides which files are asked for what. */
export class Dispatcher {
  private readonly context: FetchContext;
  /** Files that were down, and have been asked once more. A file that answers is taken off the list. */
  private readonly retried = new Set<SourceFile>();

  constructor(context: FetchContext) {
    this.context = context;
  }

  /** The copies to plan with, in order of preference: those of prompt files, then of less and less healthy ones too. */
  tiers(): CopiesByShard[] {
    const { files, copies } = this.context.set;
    if (files.every((file) => file.health.level === PROMPT)) return [copies];
    const levels = new Set(files.map((file) => file.health.level)).add(PROMPT);
    return ascending(levels).map((worst) =>
      copies.map((ofShard) => ofShard.filter(({ file }) => file.health.level <= worst && this.mayAsk(file))),
    );
  }

  /** For each shard, a task for the healthiest copy that still has something wanted. */
  fetches(states: readonly FetchState[], demand: Demand): ReadTask[] {
    const fetches: ReadTask[] = [];
    for (const copies of this.context.set.copies) {
      for (const copy of copies.length > 1 ? inOrderOfAsking(copies, demand) : copies) {
        const wanted = this.mayAsk(copy.file) ? wantedFrom(copy, states, demand) : [];
        if (wanted.length === 0) continue;
        fetches.push(new BlockFetch(this.context, copy, wanted));
        break;
      }
    }
    return fetches;
  }

  /** Tasks that read the labels of the files which have not yet said what they hold. */
  admissions(): ReadTask[] {
    const { set } = this.context;
    return set.unidentified().flatMap((file) => (this.mayAsk(file) ? set.admission(file) : []));
  }

  send(reads: HedgedReads, tasks: readonly ReadTask[]): Promise<void> {
    for (const { file } of tasks) {
      if (file.health.level === DOWN) this.retried.add(file);
      else this.retried.delete(file);
    }
    return reads.run(tasks);
  }

  private mayAsk(file: SourceFile): boolean {
    return file.health.level < DOWN || !this.retried.has(file);
  }
}

function inOrderOfAsking(copies: readonly ShardCopy[], { lastCopyFirst }: Demand): ShardCopy[] {
  const ranked = [...copies].sort((a, b) => a.file.health.level - b.file.health.level);
  return lastCopyFirst ? ranked.reverse() : ranked;
}

function wantedFrom(copy: ShardCopy, states: readonly FetchState[], demand: Demand): Wanted[] {
  const { level, remote } = copy.file.health;
  const { everyCopy = false, purpose = 'decoding' } = demand;
  const wanted: Wanted[] = [];
  for (const state of states) {
    let units = state.unitsToAsk(copy, demand.units(state, copy.index, level), everyCopy);
    if (units.length === 0) continue;
    if (remote && !worthFetchingApart(units, state.extent, purpose))
      units = state.unitsToAsk(copy, allUnits(state.extent.units), everyCopy);
    wanted.push({ state, units });
    // A file that keeps failing is asked for one stripe at a time, so that a lost stripe is reported early.
    if (level === FAILING) break;
  }
  return wanted;
}
