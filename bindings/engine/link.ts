// Turns steps on regions into a program on slots and buffers, as a register allocator does. This runs for every
// loss pattern, so it uses plain arrays: a typed array takes a microsecond to allocate.
import { ascending, range } from '../lists.js';
import { liveSteps } from './live-steps.js';
import {
  type Address,
  type Coefficients,
  type Copy,
  isTransform,
  type Program,
  type Region,
  type Step,
  ZERO,
} from './program.js';

type Buffers = readonly (readonly Region[])[];

/** The steps and regions that a `ProgramBuilder` has recorded. */
export interface Draft {
  readonly steps: Step[];
  /** The regions of each input buffer. */
  readonly inputs: (readonly Region[])[];
  readonly random: Region[];
  regionCount: number;
}

const IDENTITY: Coefficients = { rows: 1, columns: 1, data: /* @__PURE__ */ Uint8Array.of(1) };

export class LinkedProgram implements Program {
  readonly loads: Address[] = [];
  readonly stores: Address[] = [];
  readonly random: number;
  readonly copies: Copy[];
  readonly steps: Step[];
  readonly slots: number;
  readonly secret: boolean;
  readonly weight: number;
  compiled: unknown;
  private readonly inputCount: number;
  private regionsRead: number[][] | undefined;

  /** `outputs` lists the regions of each output buffer. */
  constructor(draft: Draft, outputs: Buffers, secret: boolean) {
    const origins = originsOf(draft);
    const needed: boolean[] = new Array(draft.regionCount).fill(false);
    for (const region of draft.random) needed[region] = true;
    const stored: Region[] = [];
    for (let buffer = 0; buffer < outputs.length; buffer++) {
      for (let region = 0; region < outputs[buffer].length; region++) {
        const made = outputs[buffer][region];
        if (made === ZERO || origins[made]) continue;
        const value = needed[made] ? duplicate(draft, made) : made;
        needed[value] = true;
        stored.push(value);
        this.stores.push({ buffer, region });
      }
    }
    const live = liveSteps(draft.steps, needed);

    const slotOf: number[] = new Array(draft.regionCount).fill(-1);
    let fixed = 0;
    for (let region = 0; region < origins.length; region++) {
      const origin = origins[region];
      if (!origin || !needed[region]) continue;
      slotOf[region] = fixed++;
      this.loads.push(origin);
    }
    for (const region of stored) slotOf[region] = fixed++;
    for (const region of draft.random) slotOf[region] = fixed++;
    ({ steps: this.steps, slots: this.slots } = assignScratch(live, slotOf, fixed));

    this.copies = copiesOf(outputs, origins);
    this.random = draft.random.length;
    this.secret = secret;
    this.inputCount = draft.inputs.length;
    this.weight = 1024 + 64 * (this.slots + this.copies.length) + 8 * this.inputCount + weightOf(this.steps);
  }

  /** The regions read from each input. Running a program does not need them, so they are worked out on first use. */
  get reads(): number[][] {
    if (!this.regionsRead) {
      const reads = range(0, this.inputCount).map((): number[] => []);
      for (const { buffer, region } of this.loads) reads[buffer].push(region);
      for (const { from, count } of this.copies) {
        for (let at = 0; from && at < count; at++) reads[from.buffer].push(from.region + at);
      }
      this.regionsRead = reads.map((regions) => (regions.length > 1 ? ascending(new Set(regions)) : regions));
    }
    return this.regionsRead;
  }
}

/** Where each input region lies. Other regions have no entry. */
function originsOf({ inputs, regionCount }: Draft): (Address | undefined)[] {
  const origins: (Address | undefined)[] = new Array(regionCount);
  for (let buffer = 0; buffer < inputs.length; buffer++) {
    const regions = inputs[buffer];
    for (let region = 0; region < regions.length; region++) origins[regions[region]] = { buffer, region };
  }
  return origins;
}

/**
 * Adds a step that copies a region. A slot is stored to one place only, so a random or already stored region needs
 * this.
 */
function duplicate(draft: Draft, region: Region): Region {
  draft.steps.push({ coefficients: IDENTITY, targets: [draft.regionCount], sources: [region] });
  return draft.regionCount++;
}

function follows(before: Address | undefined, next: Address | undefined, count: number): boolean {
  return before && next
    ? before.buffer === next.buffer && before.region + count === next.region
    : before === next;
}

/** The output regions that no step computes, with neighbouring ones merged into one copy. */
function copiesOf(outputs: Buffers, origins: readonly (Address | undefined)[]): Copy[] {
  const copies: Copy[] = [];
  let last: Copy | undefined;
  for (let buffer = 0; buffer < outputs.length; buffer++) {
    for (let region = 0; region < outputs[buffer].length; region++) {
      const value = outputs[buffer][region];
      const from = value === ZERO ? undefined : origins[value];
      if (value !== ZERO && !from) continue;
      const to = { buffer, region };
      if (last && follows(last.to, to, last.count) && follows(last.from, from, last.count)) last.count++;
      else {
        last = { from, to, count: 1 };
        copies.push(last);
      }
    }
  }
  return copies;
}

/**
 * Gives scratch slots, numbered from `fixed`, to the regions that have none. A slot is reused after its last
 * reader.
 */
function assignScratch(live: Step[], slotOf: number[], fixed: number): { steps: Step[]; slots: number } {
  const lastReader = slotOf.slice();
  for (let at = 0; at < live.length; at++) for (const region of live[at].sources) lastReader[region] = at;

  let slots = fixed;
  const free: number[] = [];
  const slot = (region: Region): number => slotOf[region];
  const steps = live.map(({ coefficients, targets, sources }, at) => {
    for (const region of targets) if (slotOf[region] < 0) slotOf[region] = free.pop() ?? slots++;
    for (const region of sources) {
      if (slotOf[region] < fixed || lastReader[region] !== at) continue;
      lastReader[region] = -1;
      free.push(slotOf[region]);
    }
    return { coefficients, targets: targets.map(slot), sources: sources.map(slot) };
  });
  return { steps, slots };
}

/** A rough estimate of the bytes that the steps take, with their compiled form. */
function weightOf(steps: readonly Step[]): number {
  const counted = new Set<Step['coefficients']>();
  let weight = 0;
  for (const { coefficients, targets, sources } of steps) {
    const operands = sources.length + targets.length;
    weight += 128 + 12 * operands;
    if (counted.has(coefficients)) continue;
    counted.add(coefficients);
    if (isTransform(coefficients)) weight += 16384 + 128 * operands;
    else weight += 8 * coefficients.data.length + 5 * (coefficients.maps?.length ?? 0);
  }
  return weight;
}
