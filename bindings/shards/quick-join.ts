// The fast path of `join`. For small data, recording the state of each file takes several times as long as
// decoding. So if the caller wants no report, `join` first assumes that all is well. This path gives up at
// anything unusual, and leaves all damage to the ordinary path.
import { scatter, slice } from '../bytes.js';
import { ifDecodable } from '../codes/recovery.js';
import type { Engine } from '../engine/engine.js';
import { passingUnits } from '../format/checksums.js';
import { DigestChain } from '../format/digest.js';
import { type Label, parseLabel, sizeFromFront } from '../format/label.js';
import type { Layout } from '../format/layout.js';
import { ascending } from '../lists.js';
import { isBytes } from '../validate.js';
import { allUnits } from './reading/fetch/fetch-state.js';
import { layoutOf } from './reading/open/identify.js';
import { decodingRecipe } from './reading/recipes.js';
import { StripeArena } from './stripes/arena.js';
import { fullShape } from './stripes/batches.js';
import { type Stripe, StripeShape } from './stripes/stripe.js';

/** The fast path never yields to the event loop, so it takes only this much data. */
const MAX_BYTES = 2 ** 20;
const NEEDS = { message: true };

interface Files {
  readonly layout: Layout;
  readonly length: number;
  readonly byIndex: ReadonlyMap<number, Uint8Array>;
}

/** The sources by shard, provided that all are arrays of the right size with headers of one set. */
function sortByShard(sources: readonly unknown[], engine: Engine): Files | undefined {
  const byIndex = new Map<number, Uint8Array>();
  let model: Label | undefined;
  for (const file of sources) {
    if (file === null || file === undefined) continue;
    if (!isBytes(file) || file.length > MAX_BYTES) return undefined;
    const size = sizeFromFront(file) ?? Infinity;
    if (size > file.length) return undefined;
    model ??= parseLabel(slice(file, file.length - size, file.length), '', engine);
    const header = parseLabel(slice(file, 0, size), '', engine);
    if (model?.kind !== 'trailer' || header?.kind !== 'header' || header.set !== model.set) return undefined;
    byIndex.set(header.index, file);
  }
  if (!model || model.byteLength > MAX_BYTES) return undefined;
  const layout = layoutOf(model, '', engine.name);
  if (layout.envelope) return undefined;
  const fileSize = layout.fileSize(model.byteLength);
  for (const [index, file] of byIndex) {
    if (index >= layout.compiled.code.n || file.length !== fileSize) return undefined;
  }
  return { layout, length: model.byteLength, byIndex };
}

function decode({ layout, length, byIndex }: Files, arena: StripeArena): Uint8Array<ArrayBuffer> | undefined {
  const { compiled } = layout;
  const recipe = decodingRecipe(compiled, ascending(byIndex.keys()));
  const needed = [...byIndex].filter(([index]) => recipe.reads[index]?.length);
  const digests = new DigestChain(layout);
  const data = new Uint8Array(length);
  let stripe: Stripe | undefined;
  for (let number = 0; number <= layout.lastStripe(length); number++) {
    const extent = layout.extent(number, length);
    if (!stripe || extent.last)
      stripe = arena.take([extent], new StripeShape(compiled.code, NEEDS, extent))?.[0];
    if (!stripe) return undefined;
    stripe.reuseFor(extent);
    const units = allUnits(extent.units);
    for (const [index, file] of needed) {
      const checked = { block: stripe.blocks[index], checksums: stripe.checksums[index] };
      scatter(file, extent.offset, [checked.block, checked.checksums]);
      if (passingUnits(layout, extent, index, checked, units).length < units.length) return undefined;
    }
    recipe.run(stripe);
    if (!digests.confirm(stripe.message, extent)) return undefined;
    data.set(stripe.data, extent.dataStart);
  }
  return data;
}

/** The data, confirmed by every checksum that it rests on and by the digest, or else `undefined`. */
export function quickJoin(sources: unknown, engine: Engine): Uint8Array<ArrayBuffer> | undefined {
  return ifDecodable(() => {
    const files = Array.isArray(sources) ? sortByShard(sources, engine) : undefined;
    if (!files || files.byIndex.size < files.layout.compiled.code.k) return undefined;
    const arena = StripeArena.borrow(files.layout, fullShape(files.layout, NEEDS).bytes);
    try {
      return arena && decode(files, arena);
    } finally {
      arena?.giveBack();
    }
  });
}
