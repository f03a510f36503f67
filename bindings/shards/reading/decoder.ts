import { ConsistencyCheck } from '../../codec/syndrome.js';
import { ifDecodable } from '../../codes/recovery.js';
import { ShardError } from '../../errors.js';
import { DigestChain } from '../../format/digest.js';
import type { Job } from '../../io/job.js';
import { range, without } from '../../lists.js';
import { plainShards, type Stripe } from '../stripes/pipeline.js';
import type { Loader } from './loader.js';
import { cachedRecipes, fillRecipe, type Recipe } from './recipes.js';
import type { ShardSet } from './shard-set.js';

/** Leaving out each shard in turn takes a decoding for each, so it is not tried on more than these. */
const MAX_SUSPECTS = 256;

/** Recovers each stripe's message, and proves it by its digest. Stripes must come in order. */
export class Decoder {
  private readonly job: Job;
  private readonly set: ShardSet;
  private readonly loader: Loader;
  private readonly digests: DigestChain;
  private readonly consistency: ConsistencyCheck;
  private readonly choose: (usable: number[]) => Recipe;
  private readonly recipes = new WeakMap<Stripe, Recipe>();
  private lastCulprit = -1;

  constructor(job: Job, set: ShardSet, loader: Loader, digests = new DigestChain(set.layout)) {
    this.job = job;
    this.set = set;
    this.loader = loader;
    this.digests = digests;
    this.consistency = new ConsistencyCheck(set.layout.compiled);
    this.choose = cachedRecipes((usable) => this.recipeFor(usable));
  }

  /** Reads no more than decoding needs. */
  async read(stripes: readonly Stripe[]): Promise<void> {
    for (const [stripe, recipe] of await this.loader.gather(stripes, this.choose))
      this.recipes.set(stripe, recipe);
  }

  /** Fills in the message of a stripe that was read, and leaves the proof to the caller. */
  rebuild(stripe: Stripe): void {
    (this.recipes.get(stripe) as Recipe).run(stripe);
  }

  /** Fills in the message of a stripe that was read. With `crossCheck`, all its blocks must have been. */
  decode(stripe: Stripe, crossCheck = false): Promise<void> | undefined {
    const { message, place } = stripe;
    this.rebuild(stripe);
    const sound =
      this.digests.matches(message, place) && (!crossCheck || this.agree(this.loader.usable(stripe), stripe));
    if (!sound) return this.decodeWithoutCulprit(stripe);
    this.digests.accept(message);
    return undefined;
  }

  /** Blocks too few to decode have nothing to be checked against, and pass. */
  private agree(present: number[], { blocks, place }: Stripe): boolean {
    return ifDecodable(() => this.consistency.passes(present, blocks, place.pieceSize)) ?? true;
  }

  private recipeFor(usable: number[]): Recipe {
    const { compiled } = this.set.layout;
    const { code, engine, programs } = compiled;
    const regions = code.piecesPerShard;
    const plain = plainShards(code);
    if (plain > 0) {
      return fillRecipe(compiled, range(0, plain), usable, (lost) => ({
        program: programs.rebuild(usable, lost),
        regions,
      }));
    }
    const program = programs.decode(usable);
    return {
      regions,
      reads: program.reads,
      weight: program.weight,
      run: ({ blocks, message, place }) => engine.run(program, blocks, [message], place.pieceSize),
    };
  }

  /**
   * A block can be wrong under a right checksum, as after a memory fault on the machine that wrote it.
   * If leaving out one shard makes all the rest agree with the digest, that shard is the one.
   */
  private async decodeWithoutCulprit(stripe: Stripe): Promise<void> {
    const { place, message } = stripe;
    await this.loader.loadAll([stripe]);
    const usable = this.loader.usable(stripe);
    const first = usable.filter((index) => index === this.lastCulprit);
    const trial = new Uint8Array(message.length);
    try {
      for (const suspect of usable.length > MAX_SUSPECTS ? [] : [...first, ...without(usable, first)]) {
        await this.job.breathe();
        if (!this.decodesSoundly(without(usable, [suspect]), stripe, trial)) continue;
        this.lastCulprit = suspect;
        this.loader.distrust(stripe, suspect);
        message.set(trial);
        return this.digests.accept(message);
      }
    } finally {
      trial.fill(0);
    }
    const offset = place.dataEnd - place.dataSize;
    throw new ShardError(
      'DIGEST_MISMATCH',
      `the shards pass their checksums in stripe ${place.number} (data from byte ${offset}) but do not ` +
        'agree with the digest or with each other: they were altered, or written by a faulty machine',
      { set: this.set.layout.set, stripe: place.number, offset },
    );
  }

  private decodesSoundly(present: number[], { blocks, place }: Stripe, message: Uint8Array): boolean {
    const { engine, programs } = this.set.layout.compiled;
    const program = ifDecodable(() => programs.decode(present));
    if (!program) return false;
    engine.run(program, blocks, [message], place.pieceSize);
    return this.digests.matches(message, place) && this.consistency.passes(present, blocks, place.pieceSize);
  }
}
