import type { RepairPlan, SetInfo } from 'shardmend';
import type { Jobs } from '../protocol.js';
import { type Bar, barChart } from './chart.js';
import { element } from './dom.js';
import { formatBytes } from './text.js';

const bar = (bytes: number, baseline = false): Bar => ({
  value: bytes,
  text: bytes > 0 ? formatBytes(bytes) : '–',
  baseline,
});

/**
 * Describes a repair whose traffic is `percent` of that of plain Reed–Solomon. Checksums alone add 1 or 2
 * percent.
 */
function verdict(percent: number): string {
  if (percent < 100) return `${100 - percent}% less than`;
  return percent <= 102 ? 'as much as' : 'more than';
}

function explanation(plan: RepairPlan, percent: number): string {
  if (plan.disclosesSecret) {
    return 'With so many lost at once, the repairer learns the secret. shardmend refuses such a repair unless told to allow it, as it was here. Try losing just one.';
  }
  if (percent < 100) {
    return 'A helper is a surviving shard that takes part. Each worked from its own bytes alone, and its figure includes headers and checksums.';
  }
  return plan.lost.length > 1
    ? 'This code saves nothing when these shards are lost together. Try losing just one.'
    : 'On so small a file, headers and checksums outweigh the saving. Try a larger one.';
}

/**
 * Estimates traffic from plans, without running them. It is scaled by the bytes that the last repair sent for
 * each shard's worth of payload.
 */
function awayChart(plans: RepairPlan[], bytesPerShard: number, plainTotal: number): Node[] {
  if (plans.length === 0) return [];
  const traffic = plans.map((plan) => plan.traffic);
  const warning =
    'With so few helpers the repairer would learn the secret, so shardmend would refuse unless told to allow it.';
  const row = (label: string, shards: number) => ({ label, bars: [bar(Math.round(shards * bytesPerShard))] });
  return [
    barChart('Had one more shard been away', [
      row('On average', traffic.reduce((sum, shards) => sum + shards) / traffic.length),
      row('At worst', Math.max(...traffic)),
      { label: 'Plain RS', bars: [bar(plainTotal, true)] },
    ]),
    ...(plans.some((plan) => plan.disclosesSecret) ? [element('p', { className: 'note' }, warning)] : []),
  ];
}

/** What the helpers really sent, beside a plain Reed–Solomon repair: k survivors send 1/k of the file each. */
export function trafficCharts(
  { n, k, byteLength }: SetInfo,
  { plan, sent, withOneAway }: Jobs['repair']['output'],
): Node[] {
  const sentBy = new Map(plan.helpers.map(({ index }, at) => [index, sent[at]]));
  const survivors = [...Array(n).keys()].filter((index) => !plan.lost.includes(index));
  const plainHelpers = survivors.slice(0, k);
  const involved = survivors.filter((index) => sentBy.has(index) || plainHelpers.includes(index));
  const plainShard = Math.ceil(byteLength / k);
  const plainTotal = k * plainShard;
  const total = sent.reduce((sum, bytes) => sum + bytes);
  const percent = Math.round((100 * total) / plainTotal);

  const totals = barChart(`This repair moved ${verdict(percent)} plain Reed–Solomon`, [
    { label: 'This repair', bars: [bar(total)] },
    { label: 'Plain RS', bars: [bar(plainTotal, true)] },
  ]);
  const helpers = barChart(
    'What each helper sent',
    involved.map((index) => ({
      label: `Shard ${index}`,
      bars: [bar(sentBy.get(index) ?? 0), bar(plainHelpers.includes(index) ? plainShard : 0, true)],
    })),
    ['Helper', 'This repair', 'Plain RS'],
  );
  return [
    totals,
    element('p', { className: 'note' }, explanation(plan, percent)),
    helpers,
    ...awayChart(withOneAway, total / plan.traffic, plainTotal),
  ];
}
