// What the user last stored under one name, and so what a decode of that name may give.
import { timeOf } from './world.js';

export class Model {
  /** The set of the last write that was acknowledged. There is none at first, or once a removal was asked for. */
  acknowledged;
  /** The data of the writes since then that failed or were killed. Any of them may have taken effect. */
  #attempts = [];
  /** The sets of which the last acknowledged write could read no shard, because their stores were failing. */
  #unseen = new Set();
  #world;
  #name;

  constructor(world, name) {
    this.#world = world;
    this.#name = name;
  }

  attempt(data) {
    this.#attempts.push(data);
  }

  /** `seen` are the sets that had a shard in a store which gave the write no trouble. */
  acknowledge(id, seen) {
    const { sets } = this.#world;
    this.acknowledged = sets.get(id);
    this.#attempts = [];
    this.#unseen = new Set([...sets.values()].filter((set) => !seen.has(set)));
  }

  forget() {
    this.acknowledged = undefined;
  }

  /**
   * Says why a read may give the data of `set` with no warning. Gives `undefined` if it may not.
   * The verdicts that start with "limit" are cases that docs/store-rules.md lists under "Limits of versions".
   */
  verdictOn(set) {
    const world = this.#world;
    const { acknowledged } = this;
    if (!acknowledged) return 'nothing acknowledged';
    if (set.data === acknowledged.data) return 'last acknowledged';
    if (this.#attempts.includes(set.data)) return 'newer, being written';
    const shardsLeft = world.setsOf(this.#name).get(acknowledged) ?? 0;
    if (shardsLeft === 0) return 'no shard of the last version left';
    if (this.#unseen.has(set) && timeOf(set.id) > timeOf(acknowledged.id)) {
      return 'limit: the clock went back while a whole set was out of reach';
    }
    if (shardsLeft < acknowledged.k && !this.#isInWorkingStore(acknowledged)) {
      return 'limit: the last version is lost, and what is left of it is in silent stores';
    }
    return undefined;
  }

  #isInWorkingStore(set) {
    const working = this.#world.disks.filter(({ state }) => state === 'working');
    return this.#world.setsOf(this.#name, working).has(set);
  }
}
