// Ramp secret sharing on MBR from its definition: shard i is (1, x, x², …)·M with x = i + 1.
import { applyRows, cut, echelon, toPower } from '../support/naive-field.js';

/** The positions in M of the secret's pieces and of the random ones. */
function positionsOf({ k, d, privacy }) {
  const secret = [];
  const random = [];
  for (let a = 0; a < k; a++) {
    for (let b = a; b < d; b++) {
      const hidden = d === k ? b - a >= privacy : a >= privacy;
      (hidden ? secret : random).push([a, b]);
    }
  }
  return { secret, random };
}

/** The d pieces of a shard, as coefficients of the secret's pieces and then the random ones. */
function shardRows(spec, index) {
  const { secret, random } = positionsOf(spec);
  return Array.from({ length: spec.d }, (_, column) =>
    [...secret, ...random].map(([a, b]) => {
      if (column === b) return toPower(index + 1, a);
      return column === a ? toPower(index + 1, b) : 0;
    }),
  );
}

const joined = (pieces) => Uint8Array.from(pieces.flatMap((piece) => [...piece]));

/** `randomness` is the random pieces end to end, each as long as a piece of the data. */
export function encode(spec, data, randomness) {
  const { secret, random } = positionsOf(spec);
  const message = [...cut(data, secret.length), ...cut(randomness, random.length)];
  return Array.from({ length: spec.n }, (_, index) => joined(applyRows(shardRows(spec, index), message)));
}

/** What went into `encode`, from n entries with null for a missing shard. Throws if they do not determine it. */
export function recoverInputs(spec, shards, byteLength) {
  const { secret, random } = positionsOf(spec);
  const unknowns = secret.length + random.length;
  const equations = shards.flatMap((shard, index) => {
    if (!shard) return [];
    const pieces = cut(shard, spec.d);
    return shardRows(spec, index).map((row, at) => [...row, ...pieces[at]]);
  });
  const solved = echelon(equations);
  if (solved.length !== unknowns || solved.some((row, at) => row[at] !== 1)) {
    throw new Error('the shards are too few or inconsistent');
  }
  const message = solved.map((row) => row.slice(unknowns));
  return {
    data: joined(message.slice(0, secret.length)).slice(0, byteLength),
    randomness: joined(message.slice(secret.length)),
  };
}

export const decode = (spec, shards, byteLength) => recoverInputs(spec, shards, byteLength).data;
