// What partial recovery saves of a lost stripe: the data pieces that some shard holds unencoded and intact.
// A location is the number of a piece, counted through the blocks of all shards.
import { partAt, readUint32, slice, writeUint32 } from '../../bytes.js';
import type { CompiledCode } from '../../codec/compiled-code.js';
import { range } from '../../lists.js';
import { plainShards, type Stripe } from '../stripes/stripe.js';
import type { GoodUnits } from './recover/pieces.js';

const TAG_BYTES = 16;

const locationsOfCode = /* @__PURE__ */ new WeakMap<CompiledCode, number[][]>();

/**
 * For each data piece, the locations that hold it unencoded. Unless the first shards are simply the data, they are
 * found by encoding a message in which each piece is a tag: its own number, and a hash of that number.
 */
function findLocations({ code, engine, programs }: CompiledCode): number[][] {
  const pieces = range(0, code.dataPieces);
  if (plainShards(code) > 0) return pieces.map((piece) => [piece]);
  const locations = pieces.map((): number[] => []);
  if (!code.systematic) return locations;
  const tags = new Uint8Array(pieces.length * TAG_BYTES);
  const tagOf = (bytes: Uint8Array, at: number) => partAt(bytes, at, TAG_BYTES);
  for (const piece of pieces) {
    const tag = tagOf(tags, piece);
    writeUint32(tag, 0, piece);
    engine.hashUnits(tag.slice(0, 8), 8, { key: 0n, offset: 0, step: 0 }, slice(tag, 8, TAG_BYTES));
  }
  const coded = new Uint8Array(code.n * code.piecesPerShard * TAG_BYTES);
  engine.run(programs.encodeJoined(), [tags], [coded], TAG_BYTES);
  for (let location = 0; location < coded.length / TAG_BYTES; location++) {
    const tag = tagOf(coded, location);
    const piece = readUint32(tag, 0);
    if (tag.every((byte, at) => byte === tags[piece * TAG_BYTES + at])) locations[piece]?.push(location);
  }
  return locations;
}

/** For each data piece, a location that holds it and is good, if there is one. */
export function intactLocations(
  compiled: CompiledCode,
  { extent }: Stripe,
  pieces: GoodUnits,
): (number | undefined)[] {
  const { piecesPerShard } = compiled.code;
  const locations = locationsOfCode.get(compiled) ?? findLocations(compiled);
  locationsOfCode.set(compiled, locations);
  const isGood = (location: number) =>
    pieces.isGood(Math.floor(location / piecesPerShard), location % extent.units);
  return locations.map((ofPiece) => ofPiece.find(isGood));
}

/** Fills a stripe's message with the pieces at these locations, and with zeros where a piece has none. */
export function fillFromLocations(
  { message, allBlocks, extent }: Stripe,
  locations: readonly (number | undefined)[],
): void {
  const pieceOf = (bytes: Uint8Array, at: number) => partAt(bytes, at, extent.pieceSize);
  for (const [piece, location] of locations.entries()) {
    if (location === undefined) pieceOf(message, piece).fill(0);
    else pieceOf(message, piece).set(pieceOf(allBlocks, location));
  }
}
