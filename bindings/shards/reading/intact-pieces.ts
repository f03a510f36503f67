// What is left of a stripe that cannot be decoded: the pieces of its data that some shard holds as they are.
import { partAt, readUint32, slice, writeUint32 } from '../../bytes.js';
import type { CompiledCode } from '../../codec/compiled-code.js';
import { range } from '../../lists.js';
import { plainShards, type Stripe } from '../stripes/stripe.js';
import type { StripeState } from './stripe-state.js';

const TAG_BYTES = 16;

const homesOfCode = /* @__PURE__ */ new WeakMap<CompiledCode, number[][]>();

/**
 * For each data piece, the pieces of the stripe that equal it, counted through all shards. Where the first shards
 * are not simply the data, that shows in coding pieces that hold their own number and its hash.
 */
function findHomes({ code, engine, programs }: CompiledCode): number[][] {
  const pieces = range(0, code.dataPieces);
  if (plainShards(code) > 0) return pieces.map((piece) => [piece]);
  const homes = pieces.map((): number[] => []);
  if (!code.systematic) return homes;
  const tags = new Uint8Array(pieces.length * TAG_BYTES);
  const tagOf = (bytes: Uint8Array, at: number) => partAt(bytes, at, TAG_BYTES);
  for (const piece of pieces) {
    const tag = tagOf(tags, piece);
    writeUint32(tag, 0, piece);
    engine.hashUnits(tag.slice(0, 8), 8, { key: 0n, offset: 0, step: 0 }, slice(tag, 8, TAG_BYTES));
  }
  const coded = new Uint8Array(code.n * code.piecesPerShard * TAG_BYTES);
  engine.run(programs.encodeJoined(), [tags], [coded], TAG_BYTES);
  for (let home = 0; home < coded.length / TAG_BYTES; home++) {
    const tag = tagOf(coded, home);
    const piece = readUint32(tag, 0);
    if (tag.every((byte, at) => byte === tags[piece * TAG_BYTES + at])) homes[piece]?.push(home);
  }
  return homes;
}

/** For each data piece, which piece of the stripe holds it and passes its checksum, if any. */
export function intactHomes(compiled: CompiledCode, state: StripeState): (number | undefined)[] {
  const { piecesPerShard } = compiled.code;
  const homes = homesOfCode.get(compiled) ?? findHomes(compiled);
  homesOfCode.set(compiled, homes);
  const isGood = (home: number) => state.isGood(Math.floor(home / piecesPerShard), home % state.place.units);
  return homes.map((ofPiece) => ofPiece.find(isGood));
}

/** Makes a message of the pieces at those homes, and zeros for the rest. */
export function fillFromHomes(
  { message, allBlocks, place }: Stripe,
  homes: readonly (number | undefined)[],
): void {
  const pieceOf = (bytes: Uint8Array, at: number) => partAt(bytes, at, place.pieceSize);
  for (const [piece, home] of homes.entries()) {
    if (home === undefined) pieceOf(message, piece).fill(0);
    else pieceOf(message, piece).set(pieceOf(allBlocks, home));
  }
}
