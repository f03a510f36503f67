import type { Job } from '../../io/job.js';
import { ascending } from '../../lists.js';
import { allocator } from '../stripes/batches.js';
import type { Allocate } from '../stripes/stripe.js';
import type { Errand, Errands } from './errands.js';
import { CopyFetch, type Wanted } from './fetch.js';
import { worthFetchingApart } from './requests.js';
import type { ShardCopy } from './shard-copy.js';
import type { ShardSet } from './shard-set.js';
import { DOWN, FAILING, PROMPT, type SourceFile } from './source-file.js';
import { allUnits, type Offer, type StripeState } from './stripe-state.js';

/** The units of a shard's block that are wanted for a stripe, from a file of this standing. */
export type Want = (state: StripeState, index: number, standing: number) => readonly number[];

/** Decides which files are asked for what. */
export class Dispatcher {
  private readonly set: ShardSet;
  private readonly allocate: Allocate;
  /** Files that were down, and were given a last chance. One that answers earns another. */
  private readonly retried = new Set<SourceFile>();

  constructor(job: Job, set: ShardSet) {
    this.set = set;
    this.allocate = allocator(job, set.layout);
  }

  /** The copies that may be asked: first those of prompt files only, then of worse and worse ones too. */
  offers(): Offer[] {
    const { files, copies } = this.set;
    if (files.every((file) => file.standing === PROMPT)) return [copies];
    const standings = new Set(files.map((file) => file.standing)).add(PROMPT);
    return ascending(standings).map((worst) =>
      copies.map((ofShard) => ofShard.filter(({ file }) => file.standing <= worst && this.mayAsk(file))),
    );
  }

  /** For each shard, an errand to the best copy that has something wanted. With `again`, even if that is good. */
  fetches(states: readonly StripeState[], want: Want, again = false): Errand[] {
    const fetches: Errand[] = [];
    for (const copies of this.set.copies) {
      const ranked = copies.length > 1 ? inOrderOfAsking(copies, states) : copies;
      for (const copy of ranked) {
        const wanted = this.mayAsk(copy.file) ? wantedOf(copy, states, want, again) : [];
        if (wanted.length === 0) continue;
        fetches.push(new CopyFetch(copy, this.set, wanted, this.allocate));
        break;
      }
    }
    return fetches;
  }

  /** Errands to the files that have not yet said what they hold. */
  latecomers(): Errand[] {
    return this.set.absent().flatMap((file) => (this.mayAsk(file) ? this.set.admission(file) : []));
  }

  send(errands: Errands, next: readonly Errand[]): Promise<void> {
    for (const { file } of next) {
      if (file.standing === DOWN) this.retried.add(file);
      else this.retried.delete(file);
    }
    return errands.run(next);
  }

  private mayAsk(file: SourceFile): boolean {
    return file.standing < DOWN || !this.retried.has(file);
  }
}

function inOrderOfAsking(copies: readonly ShardCopy[], states: readonly StripeState[]): ShardCopy[] {
  const ranked = [...copies].sort((a, b) => a.file.standing - b.file.standing);
  return states.some((state) => state.backwards) ? ranked.reverse() : ranked;
}

function wantedOf(copy: ShardCopy, states: readonly StripeState[], want: Want, again: boolean): Wanted[] {
  const { standing, remote } = copy.file;
  const wanted: Wanted[] = [];
  for (const state of states) {
    let units = state.toAsk(copy, want(state, copy.index, standing), again);
    if (units.length === 0) continue;
    const { unitSize, units: count } = state.place;
    if (remote && !worthFetchingApart(units, unitSize, count))
      units = state.toAsk(copy, allUnits(count), again);
    wanted.push({ state, units });
    // A file that keeps failing gets one stripe at a time, so that a lost stripe soon ends the wait.
    if (standing === FAILING) break;
  }
  return wanted;
}
