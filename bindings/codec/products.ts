// Packets lose other shards each time, and are coded sooner than a program is written. So all matrices of one
// shape share a program, and a loss pattern only fills in its entries and addresses.
import type { Code, Recovery } from '../codes/code.js';
import { ProgramBuilder } from '../engine/builder.js';
import type { Address, Copy, Program } from '../engine/program.js';
import { range } from '../lists.js';
import { Cache, MAX_ENTRIES } from './cache.js';

/** Beyond so many products, a program of its own pays: it can take cheaper kernels. */
const MAX_PRODUCTS = 2 ** 22;
/** The tables of a matrix should stay in the first-level cache. Larger ones may suit the FFT. */
const MAX_TABLES = 256;

const NOTHING: number[] = [];
const WHOLE = [0];

/** Programs as those of `Programs`, for one run on pieces of `pieceSize`; `undefined` where those serve better. */
export class Products {
  private readonly code: Code;
  private readonly templates = new Cache<Program>();
  private lastPresent: readonly number[] = NOTHING;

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
    // Where the cache holds every way to lose so many shards, it is quicker still.
    let patterns = 1;
    const choices = Math.min(present.length, n - present.length);
    for (let at = 0; at < choices && patterns <= MAX_ENTRIES; at++) patterns *= (n - at) / (at + 1);
    if (!recoveryRows || patterns <= MAX_ENTRIES) return undefined;
    // So it is when the same shards are lost call after call, as with a failed disk.
    const { lastPresent } = this;
    this.lastPresent = present;
    const again =
      present.length === lastPresent.length && present.every((index, at) => index === lastPresent[at]);
    return again ? undefined : recoveryRows(present, wanted);
  }

  private program({ matrix, sources }: Recovery, stores: Address[], copies: Copy[]): Program {
    const { rows, columns, data: factors } = matrix;
    const template = this.templates.get(String.fromCharCode(rows), () => templateOf(rows, columns));
    const reads: number[][] = new Array(this.code.n).fill(NOTHING);
    for (const index of sources) reads[index] = WHOLE;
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

/** Each entry is a linear map of its own, and so has its own tables. */
function templateOf(rows: number, columns: number): Program {
  const builder = new ProgramBuilder();
  const data = Uint32Array.from(range(256, 256 + rows * columns));
  const coefficients = { rows, columns, data, maps: new Uint8Array(8 * data.length) };
  return builder.build([builder.apply(coefficients, builder.input(columns))]);
}
