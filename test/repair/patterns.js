import { combinations, indices, others } from '../support/shards.js';

/** Every request with the given numbers of shards lost and unavailable. */
export function* requests(n, lostCount, awayCount) {
  for (const missing of combinations(indices(n), lostCount + awayCount)) {
    for (const lost of combinations(missing, lostCount)) yield { lost, available: others(n, missing) };
  }
}

/** Every request that leaves k shards or more. */
export function* allRequests(n, k) {
  for (let missing = 1; missing <= n - k; missing++) {
    for (let lost = 1; lost <= missing; lost++) yield* requests(n, lost, missing - lost);
  }
}

export function randomRequest(random, n, lostCount, awayCount) {
  const missing = random.sample(indices(n), lostCount + awayCount);
  return { lost: missing.slice(0, lostCount), available: others(n, missing) };
}
