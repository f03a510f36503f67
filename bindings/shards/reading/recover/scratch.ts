import type { Layout } from '../../../format/layout.js';

/** The temporary memory of one recovery. If the set may hold a secret, `wipe` zeroes all that was handed out. */
export class Scratch {
  private readonly secret: boolean;
  private readonly toWipe: Uint8Array[] = [];

  constructor(layout: Layout) {
    this.secret = layout.secret;
  }

  allocate(size: number): Uint8Array {
    const bytes = new Uint8Array(size);
    if (this.secret) this.toWipe.push(bytes);
    return bytes;
  }

  copyOf(bytes: Uint8Array): Uint8Array {
    const copy = this.allocate(bytes.length);
    copy.set(bytes);
    return copy;
  }

  wipe(): void {
    for (const bytes of this.toWipe.splice(0)) bytes.fill(0);
  }
}
