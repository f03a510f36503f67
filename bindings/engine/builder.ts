import { type Draft, LinkedProgram } from './link.js';
import { type Coefficients, type Program, type Region, type Transform, ZERO } from './program.js';

export { type Region, ZERO };

/**
 * Records the steps of a program. Steps that no output depends on are dropped, so a code may describe more than is
 * wanted. Steps that pass the same `Coefficients` object share its compiled form.
 */
export class ProgramBuilder {
  private readonly draft: Draft = { steps: [], inputs: [], random: [], regionCount: 0 };

  /** Declares the next input buffer, of `count` regions. */
  input(count: number): Region[] {
    const regions = this.newRegions(count);
    this.draft.inputs.push(regions);
    return regions;
  }

  /** Declares regions of uniform random bytes, which are drawn afresh in every run and never leave the engine. */
  random(count: number): Region[] {
    const regions = this.newRegions(count);
    for (const region of regions) this.draft.random.push(region);
    return regions;
  }

  /** Records the product coefficients × sources, and returns a region for each row. */
  apply(coefficients: Coefficients, sources: readonly Region[]): Region[] {
    const { rows, columns, data } = coefficients;
    if (sources.length !== columns) throw new RangeError(`${columns} columns for ${sources.length} regions`);
    const firstNew = this.draft.regionCount;
    const results: Region[] = [];
    for (let row = 0; row < rows; row++) {
      // A row with no term is zero, and a row with a single 1 is its source. Neither needs a step.
      let result = ZERO;
      for (let column = 0; column < columns; column++) {
        const entry = data[row * columns + column];
        if (entry === 0 || sources[column] === ZERO) continue;
        if (entry !== 1 || result !== ZERO) {
          result = this.draft.regionCount++;
          break;
        }
        result = sources[column];
      }
      results.push(result);
    }
    if (this.draft.regionCount > firstNew) {
      const targets = results.map((region) => (region >= firstNew ? region : ZERO));
      this.draft.steps.push({ coefficients, targets, sources: sources.slice() });
    }
    return results;
  }

  /** As `apply`, for a matrix with a fast algorithm. */
  transform(transform: Transform, sources: readonly Region[]): Region[] {
    const { rows, columns } = transform;
    if (sources.length !== columns) throw new RangeError(`${columns} columns for ${sources.length} regions`);
    if (sources.every((region) => region === ZERO)) return new Array(rows).fill(ZERO);
    const targets = this.newRegions(rows);
    this.draft.steps.push({ coefficients: transform, targets, sources: sources.slice() });
    return targets.slice();
  }

  /**
   * Ends the program. `outputs` lists the regions of each output buffer. A `secret` program wipes its working
   * memory.
   */
  build(outputs: readonly (readonly Region[])[], secret = false): Program {
    return new LinkedProgram(this.draft, outputs, secret);
  }

  private newRegions(count: number): Region[] {
    const regions: Region[] = new Array(count);
    for (let at = 0; at < count; at++) regions[at] = this.draft.regionCount++;
    return regions;
  }
}
