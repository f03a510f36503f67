// Chooses the store that each shard goes to. This file knows stores only by their positions in a list.
import type { Code } from '../../codes/code.js';
import { ShardError } from '../../errors.js';
import { groupBy, range, sum } from '../../lists.js';
import { copiesOf, type Holdings, storesSurvived } from './survival.js';

export interface Placed {
  readonly index: number;
  readonly store: number;
}

/** Whether a store that holds these shards may be given one more. */
export type Accepts = (store: number, held: readonly number[]) => boolean;

/** The placement that `encode` uses: of m stores, store i mod m holds shard i. */
export function inRotation(n: number, stores: number): number[][] {
  const holdings = range(0, stores).map((): number[] => []);
  for (const index of range(0, n)) holdings[index % stores].push(index);
  return holdings;
}

export function withPlaced(holdings: Holdings, placed: readonly Placed[]): number[][] {
  const after = holdings.map((shards) => [...shards]);
  for (const { index, store } of placed) after[store].push(index);
  return after;
}

/** Refuses a placement in which one store could lose the data, or learn about a secret. */
export function checkSpread(
  code: Code,
  holdings: Holdings,
  names: readonly string[],
  carriesKey = false,
): void {
  const { n, k, tolerance, secrecy } = code;
  const fullest = holdings.reduce((best, { length }, at) => (length > holdings[best].length ? at : best), 0);
  const details = { store: names[fullest], shards: holdings[fullest].length };
  const refuse = (problem: string, most: number): ShardError => {
    const remedy = most > 0 ? `give at least ${Math.ceil(n / most)} different stores, or ` : '';
    const message = `${details.store} would hold ${details.shards} of the ${n} shards, ${problem}`;
    return new ShardError('UNSAFE_PLACEMENT', `${message}; ${remedy}choose another n and k`, details);
  };
  if (secrecy && details.shards > secrecy.privacy) {
    throw refuse(`and more than ${secrecy.privacy} tell about the secret`, secrecy.privacy);
  }
  if (carriesKey && details.shards >= k) {
    throw refuse(`and ${k} can decrypt the data unless it is encrypted with a key`, k - 1);
  }
  if (storesSurvived(code, holdings) === 0) {
    throw refuse(
      `and only ${tolerance} may be lost, so one lost store could take the data with it`,
      tolerance,
    );
  }
}

/**
 * Gives each missing shard to the store with the lowest load. A shard with c copies adds 1/c to its store's load.
 * Among stores of equal load, a shard goes to the one that `prefers` names for it. A shard that no store accepts is left out.
 */
export function placeMissing(
  n: number,
  holdings: Holdings,
  missing: readonly number[],
  accepts: Accepts,
  prefers: (index: number) => number,
): Placed[] {
  const copies = copiesOf(n, holdings);
  const held = withPlaced(holdings, []);
  const loads = held.map((shards) => sum(shards.map((index) => 1 / copies[index])));
  const placed: Placed[] = [];
  const waiting = new Set(missing);
  const inOrder = waiting.values();
  const preferring = groupBy([...missing].reverse(), prefers);
  const give = (store: number, index: number | undefined): boolean => {
    if (index === undefined) return false;
    waiting.delete(index);
    placed.push({ index, store });
    held[store].push(index);
    loads[store]++;
    return true;
  };
  const firstPick = (store: number): number | undefined => {
    const own = preferring.get(store) ?? [];
    while (own.length > 0 && !waiting.has(own[own.length - 1])) own.pop();
    return own.pop();
  };
  // Each round gives one shard to each of the emptiest stores.
  while (waiting.size > 0) {
    const open = range(0, held.length).filter((store) => accepts(store, held[store]));
    if (open.length === 0) break;
    const least = open.reduce((load, store) => Math.min(load, loads[store]), Infinity);
    const unserved = open.filter((store) => loads[store] === least && !give(store, firstPick(store)));
    for (const store of unserved) give(store, inOrder.next().value);
  }
  return placed;
}

/** Copies that would fill the stores with less than their share, taken from the stores whose loss would cost most. */
function possibleCopies(n: number, holdings: Holdings, accepts: Accepts): Placed[] {
  const copies = copiesOf(n, holdings);
  const held = withPlaced(holdings, []);
  const share = n / held.length;
  const room = held.map(({ length }) => (length === 0 ? Math.ceil(share) : Math.floor(share)));
  const takers = range(0, held.length).filter((store) => held[store].length < room[store]);
  const sole = held.map((shards): SoleCopies => {
    const own = shards.filter((index) => copies[index] === 1);
    return { count: own.length, byHome: groupBy(own, (index) => index % held.length) };
  });
  const placed: Placed[] = [];
  for (let round = 0; round < Math.ceil(share); round++) {
    for (const store of takers) {
      if (held[store].length >= room[store] || !accepts(store, held[store])) continue;
      const index = takeFromFullest(sole, store) ?? (share < 1 ? rarest(copies) : undefined);
      if (index === undefined) continue;
      copies[index]++;
      held[store].push(index);
      placed.push({ index, store });
    }
  }
  return placed;
}

/** The shards of which one store has the only copy. A shard's home is the store that `encode` would give it to. */
interface SoleCopies {
  count: number;
  readonly byHome: Map<number, number[]>;
}

/** Chooses a shard for `taker` from the store with most sole copies. A shard whose home is `taker` comes first. */
function takeFromFullest(stores: readonly SoleCopies[], taker: number): number | undefined {
  const others = stores.filter(({ count }, store) => store !== taker && count > 0);
  const most = others.reduce((largest, { count }) => Math.max(largest, count), 0);
  const fullest = others.filter(({ count }) => count === most);
  const giver = fullest.find(({ byHome }) => byHome.has(taker)) ?? fullest[0];
  if (!giver) return undefined;
  const home = giver.byHome.has(taker) ? taker : (giver.byHome.keys().next().value as number);
  const shards = giver.byHome.get(home) as number[];
  if (shards.length === 1) giver.byHome.delete(home);
  giver.count--;
  return shards.pop();
}

/** The shard with the fewest copies. It is needed only where there are more stores than shards. */
function rarest(copies: readonly number[]): number | undefined {
  const choices = range(0, copies.length).filter((index) => copies[index] > 0);
  return choices.length > 0 ? choices.reduce((a, b) => (copies[b] < copies[a] ? b : a)) : undefined;
}

/**
 * Extra copies of shards that let more stores be lost. One copy alone may gain nothing, so this finds the shortest
 * prefix of the possible copies that gains as much as all of them.
 */
export function placeCopies(code: Code, holdings: Holdings, accepts: Accepts): Placed[] {
  const possible = possibleCopies(code.n, holdings, accepts);
  if (possible.length === 0) return [];
  const survivedWith = (count: number): number =>
    storesSurvived(code, withPlaced(holdings, possible.slice(0, count)));
  const best = survivedWith(possible.length);
  if (best <= survivedWith(0)) return [];
  let [tooFew, enough] = [0, possible.length];
  while (enough - tooFew > 1) {
    const middle = (tooFew + enough) >> 1;
    if (survivedWith(middle) >= best) enough = middle;
    else tooFew = middle;
  }
  return possible.slice(0, enough);
}
