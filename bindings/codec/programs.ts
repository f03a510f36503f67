import { sumMatrix } from '../codes/checks.js';
import type { Code } from '../codes/code.js';
import { declareShards, notRecoverable, rebuildShards, scatterPieces } from '../codes/recovery.js';
import { ProgramBuilder, type Region, ZERO } from '../engine/builder.js';
import type { Program } from '../engine/program.js';
import { ascending, range } from '../lists.js';
import type { CheckedPlan } from '../repair/plan.js';
import { payloadOf, regionsSent } from '../repair/planner.js';
import { Cache } from './cache.js';

type Outputs = readonly (readonly Region[])[];

const SUM = /* @__PURE__ */ sumMatrix(2);

/** A cache key for an ascending list of shard indices: one bit for each of the n shards. */
function keyOfSet(indices: readonly number[], n: number): string {
  let key = '';
  for (let first = 0, at = 0; first < n; first += 16) {
    let bits = 0;
    for (; at < indices.length && indices[at] < first + 16; at++) bits |= 1 << (indices[at] - first);
    key += String.fromCharCode(bits);
  }
  return key;
}

/** A cache key for a list of shard indices whose order matters: one character for each. */
function keyOfList(indices: readonly number[]): string {
  let key = '';
  for (const index of indices) key += String.fromCharCode(index);
  return key;
}

/**
 * The programs of one code, built on demand and cached. Each method's comment gives the program's buffers, as inputs
 * → outputs. "Shards" means n buffers, of which only those `present` are read. `present` must be ascending. A method
 * throws a `ShardError` if the shards present do not determine its result.
 */
export class Programs {
  private readonly code: Code;
  private readonly cache = new Cache<Program>();

  constructor(code: Code) {
    this.code = code;
  }

  /** [data] → the shards from `first` on. */
  encode(first = 0): Program {
    return this.program(`encode${first}`, (builder) => this.encoded(builder).slice(first));
  }

  /** [data] → [all the shards, end to end]. */
  encodeJoined(): Program {
    return this.program('joined', (builder) => [this.encoded(builder).flat()]);
  }

  /** [data, randomness] → all shards. This is `encode` with the random pieces as an input, for leakage analysis. */
  encodeMessage(): Program {
    const { code } = this;
    return this.program('message', (builder) =>
      code.encode(builder, [
        ...builder.input(code.dataPieces),
        ...builder.input(code.secrecy?.randomPieces ?? 0),
      ]),
    );
  }

  /** The first k shards → the n - k parity shards. */
  parity(): Program {
    const { code } = this;
    return this.program('parity', (builder) => {
      const shards = declareShards(builder, code, range(0, code.k));
      return rebuildShards(builder, code, shards, range(code.k, code.n)) as Outputs;
    });
  }

  /** [old data shard, new data shard, ...old parities] → new parities. It adds the parity of the difference. */
  update(index: number): Program {
    const { code } = this;
    return this.program(`update${index}`, (builder) => {
      const shard = (): Region[] => builder.input(code.piecesPerShard);
      const add = (a: Region[], b: Region[]): Region[] =>
        a.flatMap((x, at) => builder.apply(SUM, [x, b[at]]));
      const change = add(shard(), shard());
      const data = range(0, code.k).flatMap((at) => (at === index ? change : change.map(() => ZERO)));
      return code
        .encode(builder, data)
        .slice(code.k)
        .map((parityChange) => add(shard(), parityChange));
    });
  }

  /** Shards → [data]. */
  decode(present: readonly number[]): Program {
    const { code } = this;
    return this.program(
      `decode${keyOfSet(present, code.n)}`,
      (builder) => {
        const message = code.decode(builder, declareShards(builder, code, present));
        if (!message) throw notRecoverable(code, present);
        return [message.slice(0, code.dataPieces)];
      },
      () => code.decodeProgram?.(present),
    );
  }

  /** Parts → [data]. Each of the n input buffers holds only the pieces that `decode` reads of that shard, in order. */
  decodeParts(present: readonly number[]): Program {
    const { code } = this;
    const { reads } = this.decode(present);
    return this.program(`parts${keyOfSet(present, code.n)}`, (builder) => {
      const parts = reads.map((pieces) => builder.input(pieces.length));
      const shards = scatterPieces(code, present, reads, parts);
      return [(code.decode(builder, shards) as Region[]).slice(0, code.dataPieces)];
    });
  }

  /** Shards → the `wanted` ones, none of which is present. */
  rebuild(present: readonly number[], wanted: readonly number[]): Program {
    const { code } = this;
    return this.program(`lost${keyOfSet(present, code.n)}${keyOfList(wanted)}`, (builder) => {
      const rebuilt = rebuildShards(builder, code, declareShards(builder, code, present), wanted);
      if (!rebuilt) throw notRecoverable(code, present);
      return rebuilt;
    });
  }

  /** Shards → [a region for each piece that can be cross-checked], all zeros if they are consistent. */
  syndrome(present: readonly number[]): Program {
    const { code } = this;
    return this.program(`syndrome${keyOfSet(present, code.n)}`, (builder) => {
      const shards = declareShards(builder, code, present);
      const message = code.decode(builder, shards);
      if (!message) throw notRecoverable(code, present);
      const implied = code.encode(builder, message);
      const differences = present.flatMap((index) =>
        (shards[index] as Region[]).flatMap((piece, at) =>
          piece === implied[index][at] ? [] : builder.apply(SUM, [piece, implied[index][at]]),
        ),
      );
      return [differences];
    });
  }

  /** [shard] → [payload], for the helper at `position` in the plan. */
  assist({ plan, scheme }: CheckedPlan, position: number): Program {
    return this.program(`assist${plan.fingerprint}${position}`, (builder) => [
      payloadOf(builder, scheme.helpers[position], builder.input(scheme.regionsPerShard)),
    ]);
  }

  /** Payloads in the plan's order → the lost shards in the plan's order. */
  repair({ plan, scheme }: CheckedPlan): Program {
    return this.program(`repair${plan.fingerprint}`, (builder) => {
      const payloads = scheme.helpers.map((helper) => builder.input(regionsSent(helper)));
      const rebuilt = scheme.combine(builder, payloads);
      const shardOf = new Map(ascending(plan.lost).map((index, at) => [index, rebuilt[at]]));
      return plan.lost.map((index) => shardOf.get(index) as Region[]);
    });
  }

  private encoded(builder: ProgramBuilder): Region[][] {
    const { code } = this;
    const message = [...builder.input(code.dataPieces), ...builder.random(code.secrecy?.randomPieces ?? 0)];
    return code.encode(builder, message);
  }

  /** Returns the cached program for `key`. Otherwise it takes the one from `prebuilt`, or builds one with `write`. */
  private program(
    key: string,
    write: (builder: ProgramBuilder) => Outputs,
    prebuilt?: () => Program | undefined,
  ): Program {
    return this.cache.get(key, () => {
      const program = prebuilt?.();
      if (program) return program;
      const builder = new ProgramBuilder();
      return builder.build(write(builder), this.code.secrecy !== undefined);
    });
  }
}
