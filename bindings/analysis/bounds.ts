// The cut-set bound of Dimakis et al.: if any k shards of size α give the data, and d helpers sending β each
// rebuild a shard, the data is at most Σ min(α, (d - i)·β) over i < k. Hiding it from μ shards and
// their repairs takes away the first μ terms.
import { range, sum } from '../lists.js';
import { checkInteger, checkKeys, expected } from '../validate.js';

/** The shape of a regenerating code, for the functions of the cut-set bound. */
export interface BoundParameters {
  /** The number of shards that recover the data. */
  k: number;
  /** The number of helpers in the repair of one shard, from k to 65,535. */
  d: number;
}

/** A point on the trade-off between storage and repair traffic. Both sizes are fractions of the data's size. */
export interface TradeoffPoint {
  /** The size of one shard. */
  shardFraction: number;
  /** The total that the helpers send to rebuild one shard. */
  trafficFraction: number;
}

/** The largest k and d accepted. No code here has more helpers, and the limit keeps the sums short. */
const MAX_HELPERS = 65535;

/** The allowance for floating-point error in a size that is exact on paper, such as 1/k. */
const ROUNDING = 1e-12;

function checkShape(parameters: BoundParameters, ...otherKeys: string[]): BoundParameters {
  checkKeys('a bound', parameters, ['k', 'd', ...otherKeys]);
  const k = checkInteger('k', parameters.k, 1, MAX_HELPERS);
  return { k, d: checkInteger('d', parameters.d, k, MAX_HELPERS) };
}

function checkSize(name: string, value: unknown): number {
  if (Number.isFinite(value) && (value as number) > 0) return value as number;
  throw new (typeof value === 'number' ? RangeError : TypeError)(expected(name, 'a positive number', value));
}

/** The corner of the bound at which α = (d - i)·β. The terms up to i are α, and each later one falls by β. */
function corner({ k, d }: BoundParameters, i: number): TradeoffPoint {
  const data = k * (d - i) - ((k - 1 - i) * (k - i)) / 2;
  return { shardFraction: (d - i) / data, trafficFraction: d / data };
}

/**
 * The minimum-storage point of the cut-set bound: shards of 1/k of the data, and the least repair traffic possible
 * for them. `msr` and `clay` reach it.
 *
 * @throws `TypeError` or `RangeError` unless k and d are integers with 1 ≤ k ≤ d ≤ 65,535.
 */
export function msrPoint(parameters: BoundParameters): TradeoffPoint {
  const shape = checkShape(parameters);
  return corner(shape, shape.k - 1);
}

/**
 * The minimum-bandwidth point of the cut-set bound: the least repair traffic of any code, and the smallest shards
 * that allow it. `mbr` reaches it.
 *
 * @throws `TypeError` or `RangeError` unless k and d are integers with 1 ≤ k ≤ d ≤ 65,535.
 */
export function mbrPoint(parameters: BoundParameters): TradeoffPoint {
  return corner(checkShape(parameters), 0);
}

/**
 * The k corners of the cut-set bound, from `msrPoint` to `mbrPoint`. The bound is straight between them.
 *
 * @throws `TypeError` or `RangeError` unless k and d are integers with 1 ≤ k ≤ d ≤ 65,535.
 */
export function tradeoffCurve(parameters: BoundParameters): TradeoffPoint[] {
  const shape = checkShape(parameters);
  return range(0, shape.k).map((step) => corner(shape, shape.k - 1 - step));
}

/**
 * The least traffic with which any code can rebuild one shard, as a fraction of the data.
 *
 * @param parameters - `shardFraction` is the size of a shard as a fraction of the data. With `privacy` (default 0, at
 * most k - 1), the data is a secret that is hidden from that many shards and their repairs.
 * @throws `RangeError` if shards of that size are too small to hold the data.
 */
export function minimumTraffic(
  parameters: BoundParameters & { shardFraction: number; privacy?: number },
): number {
  const { k, d } = checkShape(parameters, 'shardFraction', 'privacy');
  const privacy =
    parameters.privacy === undefined ? 0 : checkInteger('privacy', parameters.privacy, 0, k - 1);
  const shard = checkSize('shardFraction', parameters.shardFraction);
  if (shard * (k - privacy) < 1 - ROUNDING) {
    throw new RangeError(expected('shardFraction', `at least 1/${k - privacy} to hold the data`, shard));
  }
  // For every split of the sum into terms of α and multiples of β, the sum must reach 1: the size of the data.
  let payload = 0;
  let multiples = 0;
  for (let i = k - 1; i >= privacy; i--) {
    multiples += d - i;
    payload = Math.max(payload, (1 - (i - privacy) * shard) / multiples);
  }
  return d * payload;
}

/**
 * The size of the largest secret that can be hidden from `privacy` shards and everything sent to repair them.
 *
 * @param parameters - `privacy` is from 0 to k. `payloadSize` is what one helper sends (default 1), and `shardSize`
 * defaults to d payloads, as in `ramp`. The result is in the unit of those two sizes.
 * @throws `TypeError` or `RangeError` for a parameter that is out of range.
 */
export function secrecyCapacity(
  parameters: BoundParameters & { privacy: number; shardSize?: number; payloadSize?: number },
): number {
  const { k, d } = checkShape(parameters, 'privacy', 'shardSize', 'payloadSize');
  const privacy = checkInteger('privacy', parameters.privacy, 0, k);
  const payload = parameters.payloadSize === undefined ? 1 : checkSize('payloadSize', parameters.payloadSize);
  const shard =
    parameters.shardSize === undefined ? d * payload : checkSize('shardSize', parameters.shardSize);
  return sum(range(privacy, k).map((i) => Math.min(shard, (d - i) * payload)));
}
