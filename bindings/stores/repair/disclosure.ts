import type { Code } from '../../codes/code.js';
import { ShardError } from '../../errors.js';
import type { FoundSet } from '../finding/found-set.js';

/** The shares of a secret that one repair has seen. They add up, over all its scans and plans. */
export class Disclosure {
  /** There is no secret, the caller consents, or this machine's own disks give it away already. */
  readonly allowed: boolean;
  private readonly code: Code;
  private readonly seen: Set<number>;

  constructor({ code, members }: FoundSet, consent: boolean) {
    this.code = code;
    this.seen = new Set(members.flatMap(({ client, info }) => (client.local ? (info?.index ?? []) : [])));
    this.allowed = !code.secrecy || consent || this.seen.size >= code.k;
  }

  permits(indices: readonly number[]): boolean {
    if (this.allowed || indices.every((index) => this.seen.has(index))) return true;
    return new Set([...this.seen, ...indices]).size <= (this.code.secrecy?.privacy ?? 0);
  }

  /** Before these shares come here. `doing` begins the refusal. */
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
