// Repair with more than one shard missing, beside plain decoding of the same shards, and the time to plan it.
import { assertSame, MIB, randomBytes, timed } from '../measure.js';
import { figure, gigabytes, table, times } from '../report.js';

const CLAY = { code: 'clay', n: 14, k: 10, d: 13 };
const MSR = { code: 'msr', n: 12, k: 6, d: 11 };
const CLASSIC_MSR = { code: 'msr', n: 12, k: 6, d: 10 };
const MBR = { code: 'mbr', n: 14, k: 10, d: 13 };

/** The code, the shards lost, and those away. Data shards are cheaper to decode than parities: both are here. */
const REPAIRS = [
  [CLAY, [0], [4]],
  [CLAY, [13], [0, 4]],
  [CLAY, [0, 4], []],
  [CLAY, [0, 4, 10], []],
  [MSR, [0], [7]],
  [MSR, [10], [11]],
  [MSR, [10, 11], []],
  [MSR, [9, 10, 11], []],
  [CLASSIC_MSR, [0, 7], []],
  [CLASSIC_MSR, [9, 10, 11], []],
  [MBR, [9], [13]],
  [MBR, [13], [0]],
  [MBR, [0, 13], []],
  [MBR, [7, 8, 9], []],
];

const PLANNED = [
  { code: 'rs', n: 14, k: 10 },
  CLAY,
  { code: 'lrc' },
  CLASSIC_MSR,
  MBR,
  { code: 'ramp', n: 5, k: 3 },
  { code: 'ag', n: 512, k: 256 },
];

const nameOf = ({ n, k, spec }) => `${spec.code} (${[n, k, spec.d].filter(Boolean)})`;

function requestFor({ n }, lost, away) {
  const available = [...Array(n).keys()].filter((index) => !lost.includes(index) && !away.includes(index));
  return { lost, available, allowDisclosure: true };
}

/** Rates are bytes of the shards rebuilt. Decoding is given k shards, so that it has no cheaper way. */
function repairCases(codec, request) {
  const shards = codec.encode(randomBytes(codec.k * MIB));
  const size = shards[0].length;
  const { lost } = request;
  const plan = codec.planRepair(request);
  const payloads = plan.helpers.map(({ index }) => codec.assist(plan, index, shards[index]));
  const used = request.available.slice(0, codec.k);
  const left = shards.map((shard, index) => (used.includes(index) ? shard : null));
  const rebuilt = lost.map(() => new Uint8Array(size));
  const options = { only: lost, out: shards.map(() => new Uint8Array(size)) };
  const repair = () => codec.repair(plan, payloads, size, rebuilt);
  for (const [at, shard] of repair().entries()) assertSame(shard, shards[lost[at]], nameOf(codec));
  return {
    repair: timed(lost.length * size, repair),
    decode: timed(lost.length * size, () => codec.reconstruct(left, options)),
  };
}

/** Plans are not cached, so each call does all the work. A call counts as a MiB. */
function planningCases(codec) {
  const planning = (lost, away) => {
    const request = requestFor(codec, lost, away);
    return timed(MIB, () => codec.planRepair(request));
  };
  return { one: planning([0], []), away: planning([0], [4]), two: planning([0, 4], []) };
}

export default async function degraded(harness) {
  const codecOf = (spec) => harness.library.createCodec(spec, { engine: harness.engine });
  const repairs = [];
  for (const [spec, lost, away] of REPAIRS) {
    const codec = codecOf(spec);
    const request = requestFor(codec, lost, away);
    const cells = [nameOf(codec), lost.join(', '), away.join(', ')];
    const rate = await harness.measure(cells.join(' '), () => repairCases(codec, request));
    if (!rate) continue;
    const speeds = [gigabytes(rate.repair), gigabytes(rate.decode), times(rate.repair / rate.decode)];
    repairs.push([...cells, figure(codec.planRepair(request).traffic), ...speeds]);
  }

  const plans = [];
  for (const codec of PLANNED.map(codecOf)) {
    const rate = await harness.measure(`plan ${nameOf(codec)}`, () => planningCases(codec), { rounds: 5 });
    if (rate)
      plans.push([nameOf(codec), ...Object.values(rate).map((calls) => figure((1000 * MIB) / calls))]);
  }
  return {
    tables: [
      table(
        ['Code', 'Lost', 'Away', 'Shards moved', '`repair`, GB/s', 'Decoding, GB/s', 'Ratio'],
        repairs,
        3,
      ),
      table(['`planRepair`, ms', '1 lost', '1 lost, 1 away', '2 lost'], plans),
    ],
  };
}
