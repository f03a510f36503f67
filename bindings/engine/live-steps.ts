// Dead-code elimination: drops the steps, rows and columns that no output depends on.
import { type Coefficients, isTransform, type Region, type Step, type Transform, ZERO } from './program.js';

/** The part of a matrix that a step really needs, and which rows and columns those were. */
interface Trimmed {
  coefficients: Coefficients | Transform;
  rows: number[];
  columns: number[];
}

/** The steps that the regions marked in `needed` depend on. It also marks every region that those steps read. */
export function liveSteps(steps: readonly Step[], needed: boolean[]): Step[] {
  // Steps that need the same part of one matrix share it, and so share its compiled form.
  const parts = new Map<Coefficients | Transform, Map<string, Trimmed>>();
  const live: Step[] = [];
  for (let at = steps.length - 1; at >= 0; at--) {
    const { coefficients, targets, sources } = steps[at];
    const key = unusedOf(steps[at], needed);
    if (key === undefined) continue;
    const known = parts.get(coefficients) ?? new Map<string, Trimmed>();
    let part = known.get(key);
    if (!part) {
      part = trim(steps[at], needed);
      parts.set(coefficients, known.set(key, part));
    }
    const used = pick(sources, part.columns);
    for (let column = 0; column < used.length; column++) needed[used[column]] = true;
    live.push({ coefficients: part.coefficients, targets: pick(targets, part.rows), sources: used });
  }
  return live.reverse();
}

/** A key for the rows that are not needed and the columns that are zeros; `undefined` if no row is needed. */
function unusedOf({ targets, sources }: Step, needed: readonly boolean[]): string | undefined {
  let key = '';
  let rows = 0;
  for (let row = 0; row < targets.length; row++) {
    if (targets[row] !== ZERO && needed[targets[row]]) rows++;
    else key += `${row},`;
  }
  if (rows === 0) return undefined;
  for (let column = 0; column < sources.length; column++) if (sources[column] === ZERO) key += `${column};`;
  return key;
}

function pick(regions: readonly Region[], positions: readonly number[]): readonly Region[] {
  return positions.length === regions.length ? regions : positions.map((at) => regions[at]);
}

function trim({ coefficients: whole, targets, sources }: Step, needed: readonly boolean[]): Trimmed {
  const rows: number[] = [];
  const columns: number[] = [];
  for (let row = 0; row < whole.rows; row++)
    if (targets[row] !== ZERO && needed[targets[row]]) rows.push(row);
  const matrix = isTransform(whole) ? undefined : whole;
  for (let column = 0; column < whole.columns; column++) {
    if (sources[column] !== ZERO && (!matrix || hasEntry(matrix, rows, column))) columns.push(column);
  }
  if (rows.length === whole.rows && columns.length === whole.columns)
    return { coefficients: whole, rows, columns };
  const coefficients = isTransform(whole) ? whole.select(rows, columns) : select(whole, rows, columns);
  return { coefficients, rows, columns };
}

function hasEntry({ data, columns }: Coefficients, rows: readonly number[], column: number): boolean {
  for (let at = 0; at < rows.length; at++) if (data[rows[at] * columns + column] !== 0) return true;
  return false;
}

function select(whole: Coefficients, rows: number[], columns: number[]): Coefficients {
  const data = new (whole.maps ? Uint32Array : Uint8Array)(rows.length * columns.length);
  let at = 0;
  for (const row of rows) for (const column of columns) data[at++] = whole.data[row * whole.columns + column];
  return { rows: rows.length, columns: columns.length, data, maps: whole.maps };
}
