import { fromAscii } from '../bytes.js';
import type { Code, Helper } from '../codes/code.js';
import type { CodeSpec } from '../codes/registry.js';
import { xxh64 } from '../engine/js-xxh64.js';
import type { Coefficients } from '../engine/program.js';
import { ShardError } from '../errors.js';
import { ascending, range } from '../lists.js';
import { checkFlag, checkIndices, describe, expected } from '../validate.js';
import {
  costOf,
  disclosesSecret,
  disclosureRefused,
  otherShards,
  type Repair,
  regionsSent,
  schemeBy,
} from './planner.js';

const PLAN_VERSION = 1;

/**
 * How to rebuild some shards, as made by `planRepair`. It is plain JSON, so it may be stored or sent to another
 * process, and it stays valid in later releases. A plan that has been edited is refused with `INVALID_PLAN`.
 */
export interface RepairPlan {
  /** The version of the plan's format. */
  version: number;
  /** The spec of the code that the plan is for. */
  spec: CodeSpec;
  /** The shards to rebuild. `repair` returns them in this order. */
  lost: number[];
  /** Shards that are not lost but could not be asked. */
  unavailable: number[];
  /** `decode` for plain decoding, or the name of one of the code's cheaper methods. */
  method: string;
  /** How much all helpers send together, in units of one shard. */
  traffic: number;
  /** How much all helpers read together, in units of one shard. */
  reads: number;
  /** The shards that take part, and how much each sends and reads, in units of one shard. */
  helpers: { index: number; sends: number; reads: number }[];
  /** Whether the repairer would learn about a secret that the code hides. */
  disclosesSecret: boolean;
  /** A hash of the other fields and of the coefficients that the helpers apply. It is not a signature. */
  fingerprint: string;
}

/** A matrix as JSON, for the fingerprint. Linear maps are written out, so that their numbering does not matter. */
function entriesOf({ data, maps }: Coefficients): string {
  const images = range(0, (maps?.length ?? 0) / 8).map((map) => `[${maps?.subarray(8 * map, 8 * map + 8)}]`);
  return `[${Array.from(data, (entry) => (entry < 256 ? entry : images[entry - 256]))}]`;
}

/** Each helper's reads and projection as JSON, for the fingerprint. A shared projection is serialized only once. */
function coefficientsOf(helpers: readonly Helper[]): string {
  const written = new Map<Coefficients, string>();
  const texts = helpers.map(({ reads, projection }) => {
    if (!projection) return `[[${reads}]]`;
    if (!written.has(projection)) written.set(projection, entriesOf(projection));
    return `[[${reads}],${written.get(projection)}]`;
  });
  return `[${texts}]`;
}

/** The plan that describes `repair`. Its fields and their order enter the fingerprint, so they must not change. */
export function writePlan(code: Code, lost: number[], unavailable: number[], repair: Repair): RepairPlan {
  const { method, scheme } = repair;
  const plan = {
    version: PLAN_VERSION,
    spec: JSON.parse(JSON.stringify(code.spec)),
    lost,
    unavailable,
    method,
    ...costOf(scheme),
    helpers: scheme.helpers.map((helper) => ({
      index: helper.index,
      sends: regionsSent(helper) / scheme.regionsPerShard,
      reads: helper.reads.length / scheme.regionsPerShard,
    })),
    disclosesSecret: disclosesSecret(code, method, lost),
  };
  const text = `[${JSON.stringify(plan)},${scheme.regionsPerShard},${coefficientsOf(scheme.helpers)}]`;
  return { ...plan, fingerprint: xxh64(fromAscii(text), 0n).toString(16).padStart(16, '0') };
}

/** A plan that has been checked against the code, with its scheme. */
export interface CheckedPlan extends Repair {
  readonly plan: RepairPlan;
}

/** Deep equality with a trusted JSON value, whatever the order of keys. */
function sameJson(trusted: unknown, other: unknown): boolean {
  if (typeof trusted !== 'object' || trusted === null) return trusted === other;
  if (typeof other !== 'object' || other === null) return false;
  if (Array.isArray(trusted)) {
    return (
      Array.isArray(other) &&
      other.length === trusted.length &&
      trusted.every((v, i) => sameJson(v, other[i]))
    );
  }
  const keys = Object.keys(trusted) as (keyof object)[];
  return Object.keys(other).length === keys.length && keys.every((key) => sameJson(trusted[key], other[key]));
}

/** The first field of `trusted` that has another value in `other`. Extra fields of `other` are ignored. */
export function differingField(trusted: RepairPlan, other: RepairPlan): string | undefined {
  return (Object.keys(trusted) as (keyof RepairPlan)[]).find((key) => !sameJson(trusted[key], other[key]));
}

export function invalidPlan(problem: string, cause?: unknown): ShardError {
  return new ShardError('INVALID_PLAN', `invalid repair plan: ${problem}`, {}, cause ? { cause } : undefined);
}

/** Throws unless the helper consents to any disclosure. The plan may come from the party that must not learn. */
export function checkConsent(code: Code, { plan }: CheckedPlan, allowDisclosure: unknown): void {
  if (!checkFlag('allowDisclosure', allowDisclosure) && plan.disclosesSecret) {
    throw disclosureRefused(code, plan.lost);
  }
}

/** Checks an untrusted plan by making it again from its shards and method, and comparing every field. */
export function checkPlan(code: Code, given: RepairPlan): CheckedPlan {
  if (typeof given !== 'object' || given === null) throw invalidPlan(expected('it', 'an object', given));
  if (given.version !== PLAN_VERSION)
    throw invalidPlan(expected('version', `${PLAN_VERSION}`, given.version));
  if (!sameJson(code.spec, given.spec)) {
    throw invalidPlan(`it was made for another code than ${JSON.stringify(code.spec).slice(0, 100)}`);
  }
  let lost: number[];
  let unavailable: number[];
  try {
    lost = checkIndices('lost', given.lost, code.n);
    unavailable = checkIndices('unavailable', given.unavailable, code.n);
  } catch (error) {
    throw invalidPlan((error as Error).message);
  }
  const { method } = given;
  const available = otherShards(code, lost, unavailable);
  const scheme =
    typeof method === 'string' && lost.length > 0 && schemeBy(method, code, ascending(lost), available);
  if (!scheme) throw invalidPlan(`method ${describe(method)} does not repair these shards`);
  const plan = writePlan(code, lost, unavailable, { method, scheme });
  const field = differingField(plan, given);
  if (field)
    throw invalidPlan(`"${field}" does not match the rest; it was edited, or made by a later version`);
  return { plan, method, scheme };
}
