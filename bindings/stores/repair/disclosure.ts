import type { Code } from '../../codes/code.js';
import { ShardError } from '../../errors.js';
import type { FoundSet } from '../finding/found-set.js';
import { indicesIn } from '../finding/stored-set.js';

/** The shares of a secret that one repair has seen. They are counted over all of its scans and plans together. */
export class Disclosure {
  /** True if the set is no secret, if the caller consents, or if this machine's own disks hold enough shares anyway. */
  readonly allowed: boolean;
  private readonly code: Code;
  private readonly seen: Set<number>;

  constructor({ code, members }: FoundSet, consent: boolean) {
    this.code = code;
    this.seen = new Set(indicesIn(members.filter(({ client }) => client.local)));
    this.allowed = !code.secrecy || consent || this.seen.size >= code.k;
  }

  /** Whether these shares may come to this machine, beside those that it has seen. */
  private permits(indices: readonly number[]): boolean {
    if (this.allowed || indices.every((index) => this.seen.has(index))) return true;
    return new Set([...this.seen, ...indices]).size <= (this.code.secrecy?.privacy ?? 0);
  }

  /** Call before these shares are brought here. Throws if they may not be, with a message that starts with `doing`. */
  admit(indices: readonly number[], doing: string): void {
    if (!this.permits(indices)) {
      const privacy = this.code.secrecy?.privacy;
      const shares = new Set([...this.seen, ...indices]).size;
      throw new ShardError(
        'WOULD_DISCLOSE_SECRET',
        `${doing} would bring ${shares} shares to this machine, and more than ${privacy} tell about the secret; allowDisclosure permits it`,
        { shares, privacy },
      );
    }
    for (const index of indices) this.seen.add(index);
  }
}
