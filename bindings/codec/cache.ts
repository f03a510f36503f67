/** The most values that one cache holds. */
export const MAX_ENTRIES = 256;
/** The most that a cache's values may weigh together. A weight is a rough size in bytes. */
const MAX_WEIGHT = 32 * 1024 * 1024;
/** A value of at least this weight is slow to make, so it is cached on its first use. */
const HEAVY = 512 * 1024;

/**
 * A least-recently-used cache. The newest value always stays, however heavy it is. A light value is admitted only on
 * its second use: most loss patterns never recur, and keeping one in vain costs the garbage collector more than
 * making it did.
 */
export class Cache<Value extends { readonly weight: number }> {
  private readonly entries = new Map<string, Value>();
  private newest: string | undefined;
  private weight = 0;
  /** The keys of recent light values that were not kept, and the last of those values. */
  private readonly seenOnce = new Set<string>();
  private last: { key: string; value: Value } | undefined;

  find(key: string): Value | undefined {
    const value = this.entries.get(key);
    if (!value) return this.last && this.last.key === key ? this.keep(key, this.last.value) : undefined;
    if (key !== this.newest) {
      this.entries.delete(key);
      this.entries.set(key, value);
      this.newest = key;
    }
    return value;
  }

  get(key: string, make: () => Value): Value {
    const known = this.find(key);
    if (known) return known;
    const value = make();
    if (value.weight >= HEAVY || this.seenOnce.has(key)) return this.keep(key, value);
    if (this.seenOnce.size === MAX_ENTRIES) this.seenOnce.clear();
    this.seenOnce.add(key);
    this.last = { key, value };
    return value;
  }

  private keep(key: string, value: Value): Value {
    this.weight += value.weight;
    for (const [oldKey, old] of this.entries) {
      if (this.entries.size < MAX_ENTRIES && this.weight <= MAX_WEIGHT) break;
      this.entries.delete(oldKey);
      this.weight -= old.weight;
    }
    this.entries.set(key, value);
    this.newest = key;
    return value;
  }
}
