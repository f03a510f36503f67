import { USUAL_SHAPE } from '../../codes/family.js';
import { type CodeFigures, compareCodes, type RepairRequest } from '../../index.js';
import type { Arguments, Command, Outcome } from '../arguments.js';
import { shapeAdvice } from '../code-flags.js';
import { asUsage, usageError } from '../errors.js';
import { MINIMIZE_FLAG } from '../flags.js';
import { codeName, table } from '../text.js';

const HEADINGS = [
  ['', '', '', '', '1 lost:', '', '2 lost:', '', ''],
  ['code', 'storage', 'shard', 'survives', 'traffic', 'reads', 'traffic', 'reads', 'bound'],
];

const LEGEND = [
  'storage, shard: the size of all the shards and of one, as multiples of the data',
  'survives: lost shards that are always survived',
  'traffic, reads: what a repair sends and reads, in shards, averaged over real plans',
  'bound: traffic for 1 lost, over the least that the cut-set bound allows such a code',
];

function costs(repair: CodeFigures['oneLoss']): string[] {
  if (!repair) return ['-', '-'];
  return [repair.traffic, repair.reads].map(({ mean }) => `${repair.sampled ? '~' : ''}${mean.toFixed(2)}`);
}

function row({
  spec,
  storage,
  shardFraction,
  tolerance,
  oneLoss,
  twoLosses,
  boundRatio,
}: CodeFigures): string[] {
  return [
    codeName(spec).replace(/ (n|k|matrix)=\w+/g, ''),
    storage.toFixed(2),
    shardFraction.toPrecision(3),
    `${tolerance}`,
    ...costs(oneLoss),
    ...costs(twoLosses),
    boundRatio?.toFixed(2) ?? '-',
  ];
}

async function run(given: Arguments): Promise<Outcome> {
  if (given.operands.length > 0) throw usageError(`compare takes only options, got "${given.operands[0]}"`);
  const shape = { n: given.integer('n') ?? USUAL_SHAPE.n, k: given.integer('k') ?? USUAL_SHAPE.k };
  const minimize = given.text('minimize') as RepairRequest['minimize'];
  const codes = await asUsage(() => compareCodes(shape, { minimize }), shapeAdvice(given, shape));
  const rows = codes.map(row);
  const anyCell = (mark: string) => rows.flat().some((cell) => cell.startsWith(mark));
  return {
    report: { ...shape, codes },
    summary: [
      `Codes with n=${shape.n} and k=${shape.k}:`,
      '',
      ...table([...HEADINGS, ...rows]),
      '',
      ...LEGEND,
      ...(anyCell('~') ? ['~: from a sample of the loss patterns'] : []),
      ...(anyCell('-') ? ['-: not always survived, or the repair would disclose the secret'] : []),
    ],
  };
}

export const compare: Command = {
  purpose: 'show what each code costs in storage and repair',
  usage: ['compare [-n N] [-k K] [options]'],
  description: `For each code that fits n and k: its storage, the losses it always survives, and the
traffic and reads to repair one and two lost shards, all from real repair plans.`,
  flags: {
    n: { value: 'N', help: `shards in all (default ${USUAL_SHAPE.n})` },
    k: { value: 'K', help: `shards needed to recover the data (default ${USUAL_SHAPE.k})` },
    minimize: MINIMIZE_FLAG,
  },
  examples: ['shardmend compare -n 14 -k 10'],
  run,
};
