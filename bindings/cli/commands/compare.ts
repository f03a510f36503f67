import { USUAL_SHAPE } from '../../codes/family.js';
import { type CodeFigures, compareCodes, type RepairFigures, type RepairRequest } from '../../index.js';
import type { Arguments, Command, Outcome } from '../arguments.js';
import { shapeAdvice } from '../code-flags.js';
import { asUsage, usageError } from '../errors.js';
import { MINIMIZE_FLAG } from '../flags.js';
import { codeName, table } from '../text.js';

const HEADINGS = [
  ['', '', '', '', '1 lost:', '', '+1 away:', '', '2 lost:', '', ''],
  [
    'code',
    'storage',
    'shard',
    'survives',
    'traffic',
    'reads',
    'traffic',
    'reads',
    'traffic',
    'reads',
    'bound',
  ],
];

const LEGEND = [
  'storage, shard: the size of all the shards and of one, as multiples of the data',
  'survives: lost shards that are always survived',
  'traffic, reads: what a repair sends and reads, in shards, averaged over real plans',
  '+1 away: 1 lost, while one more shard cannot help',
  'bound: traffic for 1 lost, over the least that the cut-set bound allows such a code',
];

function figure(value: number, { sampled }: RepairFigures): string {
  return `${sampled ? '~' : ''}${value.toFixed(2)}`;
}

function costs(repair: RepairFigures | null): string[] {
  return repair ? [repair.traffic, repair.reads].map(({ mean }) => figure(mean, repair)) : ['-', '-'];
}

function row(code: CodeFigures): string[] {
  const { oneLoss, boundRatio } = code;
  return [
    codeName(code.spec).replace(/ (n|k|matrix|variant)=\S+|construction=/g, ''),
    code.storage.toFixed(2),
    code.shardFraction.toPrecision(3),
    `${code.tolerance}`,
    ...[oneLoss, code.oneLossOneAway, code.twoLosses].flatMap(costs),
    oneLoss && boundRatio !== null ? figure(boundRatio, oneLoss) : '-',
  ];
}

async function run(given: Arguments): Promise<Outcome> {
  if (given.operands.length > 0) throw usageError(`compare takes only options, got "${given.operands[0]}"`);
  const shape = { n: given.integer('n') ?? USUAL_SHAPE.n, k: given.integer('k') ?? USUAL_SHAPE.k };
  const minimize = given.text('minimize') as RepairRequest['minimize'];
  const codes = await asUsage(
    () => compareCodes(shape, { minimize, advisable: !given.has('all') }),
    shapeAdvice(given, shape),
  );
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
  description: `For each code that suits n and k: its storage, the losses it always survives, and the
traffic and reads to repair one lost shard, one while another is away, and two, all from
real repair plans.`,
  flags: {
    n: { value: 'N', help: `shards in all (default ${USUAL_SHAPE.n})` },
    k: { value: 'K', help: `shards needed to recover the data (default ${USUAL_SHAPE.k})` },
    minimize: MINIMIZE_FLAG,
    all: { help: 'also list the codes that fit this shape but are poor at it' },
  },
  examples: ['shardmend compare -n 14 -k 10'],
  run,
};
