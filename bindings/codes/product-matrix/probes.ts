// A helper of a product-matrix code sends its shard times some vectors, the probes: one symbol for each.
import { entryOf, matrixOf } from '../../algebra/matrix.js';
import type { Region } from '../../engine/builder.js';
import { ascending, range } from '../../lists.js';
import type { Helper } from '../code.js';

type Share = Omit<Helper, 'index'>;

/** What a helper reads and sends for these probes. If they only select pieces, it needs no projection. */
export function shareFor(probes: readonly Uint8Array[]): Share {
  const reads = range(0, probes[0].length).filter((piece) => probes.some((probe) => probe[piece] !== 0));
  const projection = matrixOf(probes.length, reads.length, (row, column) => probes[row][reads[column]]);
  const unchanged =
    reads.length === probes.length &&
    reads.every((_, row) =>
      reads.every((_, column) => entryOf(projection, row, column) === Number(row === column)),
    );
  return unchanged ? { reads } : { reads, projection };
}

/** Collects the symbols that a repair requests. Probes are numbered, and a payload holds its symbols in that order. */
export class Requests {
  private readonly asked = new Map<number, number[]>();

  ask(helpers: readonly number[], probe: number): void {
    for (const index of helpers) this.asked.set(index, ascending([...(this.asked.get(index) ?? []), probe]));
  }

  helpers(vectorOf: (probe: number) => Uint8Array): Helper[] {
    const shares = new Map<string, Share>();
    return ascending(this.asked.keys()).map((index) => {
      const probes = this.asked.get(index) as number[];
      const share = shares.get(`${probes}`) ?? shareFor(probes.map(vectorOf));
      shares.set(`${probes}`, share);
      return { index, ...share };
    });
  }

  /** Returns a look-up of symbols in the helpers' payloads. A symbol that was not requested is `undefined`. */
  reader(payloads: readonly (readonly Region[])[]): (helper: number, probe: number) => Region {
    const positions = new Map(ascending(this.asked.keys()).map((index, at) => [index, at]));
    return (helper, probe) =>
      payloads[positions.get(helper) as number][(this.asked.get(helper) as number[]).indexOf(probe)];
  }
}
