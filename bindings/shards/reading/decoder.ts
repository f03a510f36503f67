import { ConsistencyCheck } from '../../codec/syndrome.js';
import { ifDecodable } from '../../codes/recovery.js';
import { ShardError } from '../../errors.js';
import { DigestChain, hashOf } from '../../format/digest.js';
import type { Job } from '../../io/job.js';
import { without } from '../../lists.js';
import type { Stripe } from '../stripes/stripe.js';
import { Anchor, MAX_SUSPECTS } from './anchor.js';
import type { Loader } from './loader.js';
import { cachedRecipes, decodingRecipe, type Recipe } from './recipes.js';
import type { ShardSet } from './shard-set.js';

/** Recovers each stripe's message, and proves it by its digest. Stripes must come in order. */
export class Decoder {
  readonly digests: DigestChain;
  private readonly job: Job;
  private readonly set: ShardSet;
  private readonly loader: Loader;
  private readonly consistency: ConsistencyCheck;
  private readonly choose: (usable: number[]) => Recipe;
  private readonly recipes = new Map<Stripe, Recipe>();
  /** Where the chain's digest came from, until a stripe has confirmed it. */
  private anchor: Anchor | undefined;
  private lastCulprit = -1;

  /** `previous` is the proven digest of the stripe before the first to be decoded. */
  constructor(job: Job, set: ShardSet, loader: Loader, previous?: bigint) {
    this.job = job;
    this.set = set;
    this.loader = loader;
    this.digests = new DigestChain(set.layout, previous);
    this.consistency = new ConsistencyCheck(set.layout.compiled);
    this.choose = cachedRecipes((usable) => decodingRecipe(set.layout.compiled, set.toDecodeFrom(usable)));
  }

  /** Makes `first` the next stripe to decode, by reading the digest of the one before. */
  async startAt(first: number): Promise<void> {
    this.anchor = new Anchor(this.job, this.set, this.loader, first);
    this.digests.previous = await this.anchor.digest();
  }

  /** Reads no more than decoding needs. */
  async read(stripes: readonly Stripe[]): Promise<void> {
    const recipes = await this.loader.gather(stripes, this.choose);
    for (let at = 0; at < stripes.length; at++) this.recipes.set(stripes[at], recipes[at]);
  }

  /** Fills in the message of a stripe that was read, and leaves the proof to the caller. */
  rebuild(stripe: Stripe): void {
    (this.recipes.get(stripe) as Recipe).run(stripe);
  }

  /** Fills in the message of a stripe that was read. With `crossCheck`, all its blocks must have been. */
  decode(stripe: Stripe, crossCheck = false): Promise<void> | undefined {
    this.rebuild(stripe);
    const sound = this.digests.matches(stripe.message, stripe.place) && (!crossCheck || this.agree(stripe));
    if (!sound) return this.decodeWithoutCulprit(stripe);
    this.accept(stripe);
    return undefined;
  }

  private accept({ message }: Stripe): void {
    this.digests.accept(message);
    this.anchor = undefined;
  }

  /** Blocks too few to decode have nothing to be checked against, and pass. */
  private agree(stripe: Stripe): boolean {
    const whole = this.loader.stateOf(stripe).whole();
    return ifDecodable(() => this.consistency.passes(whole, stripe.blocks, stripe.place.pieceSize)) ?? true;
  }

  /**
   * A block can be wrong under a right checksum, as after a memory fault on the machine that wrote it.
   * If leaving out one shard makes all the rest agree with the digest, that shard is the one.
   */
  private async decodeWithoutCulprit(stripe: Stripe): Promise<void> {
    const { layout } = this.set;
    const { place } = stripe;
    const alternatives = (await this.anchor?.alternatives()) ?? [];
    const chains = [this.digests, ...alternatives.map((digest) => new DigestChain(layout, digest))];
    const confirmed = (message: Uint8Array): boolean => {
      const hash = hashOf(layout, message, place);
      return chains.some((chain) => chain.matches(message, place, hash));
    };
    if (this.anchor && confirmed(stripe.message)) return this.accept(stripe);

    await this.loader.loadAll([stripe]);
    const whole = this.loader.stateOf(stripe).whole();
    const first = whole.filter((index) => index === this.lastCulprit);
    const trial = new Uint8Array(stripe.message.length);
    try {
      for (const suspect of whole.length > MAX_SUSPECTS ? [] : [...first, ...without(whole, first)]) {
        await this.job.breathe();
        const others = without(whole, [suspect]);
        const program = ifDecodable(() => layout.compiled.programs.decode(others));
        if (!program) continue;
        layout.compiled.engine.run(program, stripe.blocks, [trial], place.pieceSize);
        if (!confirmed(trial) || !this.consistency.passes(others, stripe.blocks, place.pieceSize)) continue;
        this.lastCulprit = suspect;
        this.loader.distrust(stripe, suspect);
        stripe.message.set(trial);
        return this.accept(stripe);
      }
    } finally {
      trial.fill(0);
    }
    // A shard that was passed over for being slow may be the one that settles it.
    const grown = (await this.loader.awaitAll(stripe)) || (await this.anchor?.awaitAll());
    if (grown) return this.decodeWithoutCulprit(stripe);
    const offset = place.dataEnd - place.dataSize;
    throw new ShardError(
      'DIGEST_MISMATCH',
      `the shards pass their checksums in stripe ${place.number} (data from byte ${offset}) but do not ` +
        'agree with the digest or with each other: they were altered, or written by a faulty machine',
      { set: layout.set, stripe: place.number, offset },
    );
  }
}
