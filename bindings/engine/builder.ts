import { range } from '../lists.js';
import {
  type Address,
  type Coefficients,
  type Copy,
  isTransform,
  type Program,
  type Step,
  type Transform,
} from './program.js';

/** Stands for a region of bytes while a program is written. Each is assigned once. */
export type Region = number;

/** A region known to hold zeros. It costs nothing. */
export const ZERO: Region = -1;

/** The part of a matrix that a step really needs, and which rows and columns those were. */
interface Trimmed {
  coefficients: Coefficients | Transform;
  rows: number[];
  columns: number[];
}

const IDENTITY: Coefficients = { rows: 1, columns: 1, data: /* @__PURE__ */ Uint8Array.of(1) };

/**
 * Writes a program. Whatever no output depends on is dropped, so a code may describe more than is
 * wanted. Steps that pass the same `Coefficients` object share its compiled form.
 */
export class ProgramBuilder {
  private readonly steps: Step[] = [];
  private readonly inputs: Region[][] = [];
  private readonly drawn = new Set<Region>();
  private readonly trimmed = new Map<Coefficients, Map<string, Trimmed>>();
  private regionCount = 0;

  /** Declares the next input buffer, of `count` regions. */
  input(count: number): Region[] {
    const regions = range(this.regionCount, this.regionCount + count);
    this.regionCount += count;
    this.inputs.push(regions);
    return regions;
  }

  /** Regions of uniform random bytes, drawn afresh in every run and never seen outside the engine. */
  random(count: number): Region[] {
    const regions = range(this.regionCount, this.regionCount + count);
    this.regionCount += count;
    for (const region of regions) this.drawn.add(region);
    return regions;
  }

  /** coefficients × sources: one region for each row. */
  apply(coefficients: Coefficients, sources: readonly Region[]): Region[] {
    const { rows, columns, data } = coefficients;
    if (sources.length !== columns) throw new RangeError(`${columns} columns for ${sources.length} regions`);
    const firstNew = this.regionCount;
    const results: Region[] = [];
    for (let row = 0; row < rows; row++) {
      // A row with no term is zero, and a row with a lone 1 is its source: neither needs work.
      let result = ZERO;
      for (let column = 0; column < columns; column++) {
        const entry = data[row * columns + column];
        if (entry === 0 || sources[column] === ZERO) continue;
        if (entry !== 1 || result !== ZERO) {
          result = this.regionCount++;
          break;
        }
        result = sources[column];
      }
      results.push(result);
    }
    if (this.regionCount > firstNew) {
      const targets = results.map((region) => (region >= firstNew ? region : ZERO));
      this.steps.push({ coefficients, targets, sources: [...sources] });
    }
    return results;
  }

  /** As `apply`, for a matrix with a fast algorithm. */
  transform(transform: Transform, sources: readonly Region[]): Region[] {
    const { rows, columns } = transform;
    if (sources.length !== columns) throw new RangeError(`${columns} columns for ${sources.length} regions`);
    if (sources.every((region) => region === ZERO)) return new Array(rows).fill(ZERO);
    const targets = range(this.regionCount, this.regionCount + rows);
    this.regionCount += rows;
    this.steps.push({ coefficients: transform, targets, sources: [...sources] });
    return [...targets];
  }

  /** Ends the program. `outputs` lists the regions of each output buffer. */
  build(outputs: readonly (readonly Region[])[], secret = false): Program {
    const inputAddresses: (Address | undefined)[] = new Array(this.regionCount);
    for (const [buffer, regions] of this.inputs.entries()) {
      for (let region = 0; region < regions.length; region++)
        inputAddresses[regions[region]] = { buffer, region };
    }

    const copies: Copy[] = [];
    const copied = new Set<Region>();
    const stored = new Map<Region, Address>();
    for (const [buffer, regions] of outputs.entries()) {
      for (let region = 0; region < regions.length; region++) {
        const value = regions[region];
        if (value === ZERO || inputAddresses[value]) {
          copied.add(value);
          addCopy(copies, value === ZERO ? undefined : inputAddresses[value], { buffer, region });
        } else {
          const hasSlot = stored.has(value) || this.drawn.has(value);
          stored.set(hasSlot ? this.duplicate(value) : value, { buffer, region });
        }
      }
    }

    const needed = new Uint8Array(this.regionCount);
    for (const region of stored.keys()) needed[region] = 1;
    const live = this.liveSteps(needed);
    const loaded = this.inputs.flatMap((regions) => regions.filter((region) => needed[region]));
    const { steps, slots } = assignSlots(
      live,
      [...loaded, ...stored.keys(), ...this.drawn],
      this.regionCount,
    );

    let weight = 1024 + 64 * (slots + copies.length);
    for (const step of steps) weight += 128 + 12 * (step.sources.length + step.targets.length);
    for (const coefficients of new Set(steps.map((step) => step.coefficients)))
      weight += weightOf(coefficients);
    return {
      reads: this.inputs.map((regions) =>
        range(0, regions.length).filter((at) => needed[regions[at]] || copied.has(regions[at])),
      ),
      loads: loaded.map((region) => inputAddresses[region] as Address),
      stores: [...stored.values()],
      random: this.drawn.size,
      copies,
      steps,
      slots,
      secret,
      weight,
    };
  }

  private duplicate(region: Region): Region {
    this.steps.push({ coefficients: IDENTITY, targets: [this.regionCount], sources: [region] });
    return this.regionCount++;
  }

  /** Walks back from the regions marked in `needed`, marking what they are made from. */
  private liveSteps(needed: Uint8Array): Step[] {
    const live: Step[] = [];
    for (let at = this.steps.length - 1; at >= 0; at--) {
      const { coefficients, targets, sources } = this.steps[at];
      const wanted = range(0, targets.length).filter((row) => targets[row] !== ZERO && needed[targets[row]]);
      if (wanted.length === 0) continue;
      const trimmed = isTransform(coefficients)
        ? trimTransform(coefficients, wanted, sources)
        : this.trim(coefficients, wanted, sources);
      const used = trimmed.columns.map((column) => sources[column]);
      for (const region of used) needed[region] = 1;
      live.push({
        coefficients: trimmed.coefficients,
        targets: trimmed.rows.map((row) => targets[row]),
        sources: used,
      });
    }
    return live.reverse();
  }

  private trim(whole: Coefficients, rows: number[], sources: readonly Region[]): Trimmed {
    const zeros = range(0, sources.length).filter((column) => sources[column] === ZERO);
    const key = `${rows.length === whole.rows ? '' : rows};${zeros}`;
    const known = this.trimmed.get(whole) ?? new Map<string, Trimmed>();
    this.trimmed.set(whole, known);
    let trimmed = known.get(key);
    if (!trimmed) {
      const columns = range(0, whole.columns).filter(
        (column) => sources[column] !== ZERO && rows.some((row) => whole.data[row * whole.columns + column]),
      );
      trimmed = { coefficients: select(whole, rows, columns), rows, columns };
      known.set(key, trimmed);
    }
    return trimmed;
  }
}

function trimTransform(whole: Transform, rows: number[], sources: readonly Region[]): Trimmed {
  const columns = range(0, sources.length).filter((column) => sources[column] !== ZERO);
  const intact = rows.length === whole.rows && columns.length === whole.columns;
  return { coefficients: intact ? whole : whole.select(rows, columns), rows, columns };
}

function weightOf(coefficients: Coefficients | Transform): number {
  if (isTransform(coefficients)) return 16384 + 128 * (coefficients.rows + coefficients.columns);
  return 8 * coefficients.data.length + 5 * (coefficients.maps?.length ?? 0);
}

function select(whole: Coefficients, rows: number[], columns: number[]): Coefficients {
  if (rows.length === whole.rows && columns.length === whole.columns) return whole;
  const data = new (whole.maps ? Uint32Array : Uint8Array)(rows.length * columns.length);
  let at = 0;
  for (const row of rows) for (const column of columns) data[at++] = whole.data[row * whole.columns + column];
  return { rows: rows.length, columns: columns.length, data, maps: whole.maps };
}

function addCopy(copies: Copy[], from: Address | undefined, to: Address): void {
  const last = copies.at(-1);
  const follows = (before: Address | undefined, next: Address | undefined, count: number): boolean =>
    before && next ? before.buffer === next.buffer && before.region + count === next.region : before === next;
  if (last && follows(last.to, to, last.count) && follows(last.from, from, last.count)) last.count++;
  else copies.push({ from, to, count: 1 });
}

/** `fixed` regions take the first slots. Scratch slots are used again after their last reader. */
function assignSlots(live: Step[], fixed: Region[], regionCount: number): { steps: Step[]; slots: number } {
  const slotOf = new Int32Array(regionCount).fill(-1);
  for (let slot = 0; slot < fixed.length; slot++) slotOf[fixed[slot]] = slot;
  const lastReader = new Int32Array(regionCount);
  for (let at = 0; at < live.length; at++) for (const region of live[at].sources) lastReader[region] = at;

  let slots = fixed.length;
  const free: number[] = [];
  const steps = live.map(({ coefficients, targets, sources }, at) => {
    for (const region of targets) if (slotOf[region] < 0) slotOf[region] = free.pop() ?? slots++;
    for (const region of sources) {
      if (lastReader[region] !== at || slotOf[region] < fixed.length) continue;
      lastReader[region] = -1;
      free.push(slotOf[region]);
    }
    const slot = (region: Region): number => slotOf[region];
    return { coefficients, targets: targets.map(slot), sources: sources.map(slot) };
  });
  return { steps, slots };
}
