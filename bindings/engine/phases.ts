import type { Program } from './program.js';

/** Consecutive steps, with the slots to copy in just before them and the slots to copy out just after. */
export interface Phase {
  readonly loads: number[];
  readonly stores: number[];
  /** The numbers of its first step, and of the one after its last. */
  readonly start: number;
  end: number;
}

export interface Phases {
  readonly phases: readonly Phase[];
  /**
   * The tile of each slot. Slots that are never live together share one. Random slots take the first tiles, then
   * scratch.
   */
  readonly tileOf: readonly number[];
  readonly tileCount: number;
}

/** A phase ends once it has this many copies, so that its tiles are still in cache when they are used. */
const PHASE_COPIES = 64;

const byValue = (a: number, b: number): number => a - b;

/**
 * Divides a program into phases. A region is copied in when it is first read and out once it is written, so that
 * few need a tile at any one time. `overwriting` says that the program is one step, which can write its targets
 * over its sources.
 */
export function phasesOf(program: Program, overwriting: boolean): Phases {
  const { loads, stores, slots, steps } = program;
  const moving = loads.length + stores.length;
  const phases: Phase[] = [];
  const lastPhase: number[] = new Array(slots).fill(-1);
  let phase: Phase = { loads: [], stores: [], start: 0, end: 0 };
  const use = (used: readonly number[]): void => {
    for (let at = 0; at < used.length; at++) {
      const slot = used[at];
      if (lastPhase[slot] < 0 && slot < moving) (slot < loads.length ? phase.loads : phase.stores).push(slot);
      lastPhase[slot] = phases.length;
    }
  };
  for (const { targets, sources } of steps) {
    use(sources);
    use(targets);
    if (++phase.end === steps.length || phase.loads.length + phase.stores.length >= PHASE_COPIES) {
      // Many short regions copy faster in the order in which they lie, as the processor reads ahead.
      if (moving > PHASE_COPIES) for (const copies of [phase.loads, phase.stores]) copies.sort(byValue);
      phases.push(phase);
      phase = { loads: [], stores: [], start: phase.end, end: phase.end };
    }
  }

  const tileOf: number[] = new Array(slots);
  let tileCount = 0;
  for (let slot = moving; slot < slots; slot++) tileOf[slot] = tileCount++;
  const ending: number[][] = phases.map(() => []);
  const free: number[] = [];
  const place = (slot: number): void => {
    tileOf[slot] = free.pop() ?? tileCount++;
    if (lastPhase[slot] < phases.length - 1) ending[lastPhase[slot]].push(tileOf[slot]);
  };
  for (let at = 0; at < phases.length; at++) {
    phases[at].loads.forEach(place);
    if (overwriting) for (const slot of phases[at].loads) free.push(tileOf[slot]);
    phases[at].stores.forEach(place);
    for (const tile of ending[at]) free.push(tile);
  }
  return { phases, tileOf, tileCount };
}
