// A fast path for small shards, such as packets, where each call has another loss pattern and building a program
// would take longer than running it. All recovery matrices of one size share a template program, and a loss pattern
// only fills in its coefficients and addresses.
import type { Code, Recovery } from '../codes/code.js';
import { ProgramBuilder } from '../engine/builder.js';
import type { Address, Copy, Program } from '../engine/program.js';
import { range } from '../lists.js';
import { Cache, MAX_ENTRIES } from './cache.js';

/** Above this many byte multiplications it pays to build a program, which can use cheaper kernels. */
const MAX_PRODUCTS = 2 ** 22;
/** The most matrix entries. Their tables should fit the first-level cache, and larger matrices may suit the FFT. */
const MAX_TABLES = 256;

const NO_PIECES: number[] = [];
const WHOLE_SHARD = [0];

/**
 * Makes single-use programs from templates. Its methods match those of `Programs`, and return `undefined` where a
 * program from `Programs` would be faster.
 */
export class Products {
  private readonly code: Code;
  private readonly templates = new Cache<Program>();
  private lastPresent: readonly number[] = NO_PIECES;

  constructor(code: Code) {
    this.code = code;
  }

  rebuild(present: readonly number[], wanted: readonly number[], pieceSize: number): Program | undefined {
    const recovery = this.rows(present, wanted, pieceSize);
    return (
      recovery &&
      this.program(
        recovery,
        wanted.map((_, buffer) => ({ buffer, region: 0 })),
        [],
      )
    );
  }

  decode(present: readonly number[], pieceSize: number): Program | undefined {
    if (!this.code.recoveryRows) return undefined;
    const lost: number[] = [];
    for (let index = 0; index < this.code.k; index++)
      if (present[index - lost.length] !== index) lost.push(index);
    const recovery = this.rows(present, lost, pieceSize);
    if (!recovery) return undefined;
    const inData = (region: number): Address => ({ buffer: 0, region });
    const copies = present
      .slice(0, this.code.k - lost.length)
      .map((buffer) => ({ from: { buffer, region: 0 }, to: inData(buffer), count: 1 }));
    return this.program(recovery, lost.map(inData), copies);
  }

  private rows(
    present: readonly number[],
    wanted: readonly number[],
    pieceSize: number,
  ): Recovery | undefined {
    const { n, k, recoveryRows } = this.code;
    const entries = wanted.length * k;
    if (entries === 0 || entries > MAX_TABLES || entries * pieceSize > MAX_PRODUCTS) return undefined;
    // If the cache can hold every pattern of this many losses, cached programs are faster than templates.
    let patterns = 1;
    const choices = Math.min(present.length, n - present.length);
    for (let at = 0; at < choices && patterns <= MAX_ENTRIES; at++) patterns *= (n - at) / (at + 1);
    if (!recoveryRows || patterns <= MAX_ENTRIES) return undefined;
    // A cached program is also faster when the same shards are lost call after call, as with a failed disk.
    const { lastPresent } = this;
    this.lastPresent = present;
    const again =
      present.length === lastPresent.length && present.every((index, at) => index === lastPresent[at]);
    return again ? undefined : recoveryRows(present, wanted);
  }

  private program({ matrix, sources }: Recovery, stores: Address[], copies: Copy[]): Program {
    const { rows, columns, data: factors } = matrix;
    const template = this.templates.get(String.fromCharCode(rows), () => templateOf(rows, columns));
    const reads: number[][] = new Array(this.code.n).fill(NO_PIECES);
    for (const index of sources) reads[index] = WHOLE_SHARD;
    const loads = sources.map((buffer) => ({ buffer, region: 0 }));
    const { steps, slots, weight } = template;
    const filling = { template, factors };
    return {
      reads,
      loads,
      stores,
      random: 0,
      copies,
      steps,
      slots,
      secret: false,
      weight,
      compiled: undefined,
      filling,
    };
  }
}

/** The template for matrices of one size. Each entry is a separate linear map, so that it gets its own tables. */
function templateOf(rows: number, columns: number): Program {
  const builder = new ProgramBuilder();
  const data = Uint32Array.from(range(256, 256 + rows * columns));
  const coefficients = { rows, columns, data, maps: new Uint8Array(8 * data.length) };
  return builder.build([builder.apply(coefficients, builder.input(columns))]);
}
