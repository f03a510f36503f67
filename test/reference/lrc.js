// The LRCs from their definitions, sharing no code with the product.
import { applyRows, count, cut, echelon, inverse, times, toPower } from '../support/naive-field.js';

function xorbasRows(k, parities) {
  // With the parities' columns first, the checks reduce to [I | the global parities' rows].
  const order = [...count(parities).map((at) => k + at), ...count(k)];
  const points = order.map((shard) => toPower(2, shard));
  const checks = count(parities).map((row) => points.map((point) => toPower(point, row)));
  return echelon(checks).map((row) => row.slice(parities));
}

function azureRows(k, parities, sizes) {
  if (parities === 2 && sizes.length <= 17 && Math.max(...sizes) <= 15) {
    const cs = sizes.flatMap((size, j) => count(size).map((i) => toPower(2, j + 17 * i)));
    return [cs, cs.map((c) => times(c, c))];
  }
  const [first, ...rest] = count(parities + 1).map((row) =>
    count(k).map((column) => inverse((k + row) ^ column)),
  );
  return rest.map((row) => row.map((entry, column) => times(entry, inverse(first[column]))));
}

function tamoBargGenerator({ k, parities, groups }) {
  const size = (k + parities + groups) / groups;
  const r = size - 1;
  const additive = 256 % size === 0;
  const cosets = count(groups).map((j) =>
    count(size).map((i) => (additive ? j * size + i : toPower(2, j + (255 / size) * i))),
  );
  const points = [...cosets.flatMap((coset) => coset.slice(0, r)), ...cosets.map((coset) => coset[r])];
  const g = (x) => (additive ? cosets[0].reduce((value, v) => times(value, x ^ v), 1) : toPower(x, size));
  const words = count(k).map((m) =>
    points.map((x) => times(toPower(x, (m % r) + (additive ? 0 : 1)), toPower(g(x), Math.floor(m / r)))),
  );
  const systematic = echelon(words);
  return points.map((_, shard) => systematic.map((word) => word[shard]));
}

/** Each shard as a row over the k data shards. */
export function generator({ k, parities, groups, construction }) {
  if (construction === 'tamo-barg') return tamoBargGenerator({ k, parities, groups });
  const sizes = Array.isArray(groups)
    ? groups
    : count(groups).map((group) => Math.floor(k / groups) + (group < k % groups ? 1 : 0));
  const groupOf = sizes.flatMap((size, group) => count(size).map(() => group));
  return [
    ...count(k).map((row) => count(k).map((column) => Number(row === column))),
    ...(construction === 'azure' ? azureRows : xorbasRows)(k, parities, sizes),
    ...sizes.map((_, group) => groupOf.map((own) => Number(own === group))),
  ];
}

export function encode(spec, data) {
  return applyRows(generator(spec), cut(data, spec.k));
}
