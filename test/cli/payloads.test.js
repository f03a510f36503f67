import { expect, test } from 'vitest';
import { assistStream, planShardRepair } from '../../dist/index.js';
import { fileSink } from '../../dist/node.js';
import { testCases } from '../support/cases.js';
import { FULL_RUN } from '../support/scale.js';
import { expectBytes } from '../support/shards.js';
import { SMALL, sandbox } from './sandbox.js';

// In a quick run, files.test.js takes the other codes through the command.
testCases({
  always: [
    [{ code: 'mbr', n: 4, k: 2 }, 1],
    [{ code: 'clay', n: 6, k: 4 }, 2.5],
    [{ code: 'ramp', n: 5, k: 3 }, 1],
  ],
  inFullRun: [
    [{ code: 'rs', n: 9, k: 6 }, 5],
    [{ code: 'lrc' }, 5],
    [{ code: 'msr', n: 5, k: 3 }, 2],
    [{ code: 'ag', n: 24, k: 3 }, 3],
  ],
})('%o is repaired by separate processes joined by pipes', async (code, traffic) => {
  const box = sandbox();
  const { paths, files } = await box.shards({ code, length: 2_000_000 });
  const planned = box.ok(`plan ${paths[0]} --lost 1`);
  box.write('plan.json', planned.out);
  expect(planned.json.traffic).toBeLessThanOrEqual(traffic);
  const pipes = planned.json.helpers.map(
    ({ index }) => `<(shardmend assist ${paths[index]} --plan - < plan.json)`,
  );
  const report = box.shell(
    `shardmend repair --plan plan.json ${pipes.reverse().join(' ')} -o t --name f --json`,
  ).json;
  expectBytes(box.read(paths[1].replace('s/', 't/')), files[1]);
  const received = report.payloads.reduce((total, { bytes }) => total + bytes, 0);
  expect(received / files[1].length).toBeLessThan(planned.json.traffic * 1.01);
  if (code.code === 'ramp') expect(box.mode('t/f.1.shard')).toBe(0o600);
});

/** A plan, and payload files p0, p1, … made by the library. */
async function prepared(request, code = SMALL) {
  const box = sandbox();
  const set = await box.shards({ code });
  const plan = await planShardRepair(set.files[0], request);
  box.write('plan.json', JSON.stringify(plan, undefined, 2));
  for (const [at, { index }] of plan.helpers.entries()) {
    await assistStream(plan, set.files[index], fileSink(box.at(`p${at}`)));
  }
  return { box, plan, payloads: plan.helpers.map((_, at) => `p${at}`).join(' '), ...set };
}

test('more FIFOs than Node has threads, fed last first', async () => {
  const { box, files, payloads } = await prepared(
    { lost: [2], minimize: 'reads' },
    { code: 'rs', n: 9, k: 8 },
  );
  const backwards = payloads.split(' ').reverse().join(' ');
  box.shell(`for p in ${payloads}; do mkfifo fifo.$p; done
    for p in ${backwards}; do cat $p > fifo.$p; done &
    shardmend repair --plan plan.json fifo.* -o - > shard; wait`);
  expectBytes(box.read('shard'), files[2]);
});

test('rebuilt shards are named after those of their set, or after its id', async () => {
  const { box, plan, payloads, paths } = await prepared({ lost: [1, 4], available: [0, 2, 3] });
  const whole = box.snapshot('s');
  box.remove(paths[1]);
  box.flip(paths[4]);
  const windows = Buffer.from(`\ufeff${box.read('plan.json')}`.replaceAll('\n', '\r\n'), 'utf16le');
  box.ok(`repair --plan - ${payloads} -o s`, { input: windows });
  expect(box.snapshot('s')).toEqual(whole);
  box.ok(`repair --plan plan.json ${payloads} -o t`);
  expect(box.list('t')).toEqual([1, 4].map((index) => `${plan.set.slice(0, 8)}.${index}.shard`));
});

test.runIf(FULL_RUN)(
  'a bad payload is named and leaves nothing, even while another pipe stays open',
  async () => {
    const { box, plan } = await prepared({ lost: [1, 4] });
    const repair = 'repair --plan plan.json -o new/t';
    expect(box.exits(2, `${repair} p0 p1`).err).toContain(`${plan.helpers[2].index}`);
    expect(box.exits(2, `${repair} p0 p1 s/f.3.shard`).err).toContain('s/f.3.shard');
    box.write('t/f.1.shard', box.read('p2'));
    expect(box.exits(3, 'repair --plan plan.json -o t --name f p0 p1 t/f.1.shard').err).toContain(
      'one of the inputs',
    );
    box.flip('p1');
    const { out, err } = box.shell(
      `mkfifo open; exec 3<> open; cat p2 >&3; shardmend ${repair} p0 p1 open || echo $?`,
    );
    expect(out).toBe('2\n');
    expect(err).toContain('p1');
    expect(box.list()).not.toContain('new');
  },
);

test.runIf(FULL_RUN)('a helper checks its plan and its shard', async () => {
  const { box, plan, paths } = await prepared({ lost: [1, 4] });
  const foreign = await box.shards({ prefix: 'other/g' });
  const assist = `assist ${paths[0]} -o payload --plan`;
  box.exits(3, `${assist} -`, { input: JSON.stringify({ ...plan, lost: [1] }) });
  box.exits(3, `${assist} /dev/zero`);
  box.exits(3, `assist ${foreign.paths[0]} --plan plan.json`);
  box.exits(3, `assist ${paths[1]} --plan plan.json`);
  box.ok(`${assist} plan.json`);
  expect(box.mode('payload')).toBe(0o600);
  box.remove('payload');
  box.flip(paths[0]);
  expect(box.exits(2, `${assist} plan.json`).err).toContain(paths[0]);
  expect(box.list()).not.toContain('payload');
  box.exits(2, `plan ${paths[2]} --lost 0-2`);
  box.exits(3, `plan ${paths[2]} --lost 5`);
});

test.runIf(FULL_RUN)(
  'a repair that would disclose a secret needs leave from the planner and from each helper',
  async () => {
    const box = sandbox();
    const { paths } = await box.shards({ code: { code: 'ramp', n: 5, k: 3, privacy: 1 }, length: 100 });
    const plan = `plan ${paths[0]} --lost 3,4 -o plan.json`;
    expect(box.exits(3, plan).err).toContain('--allow-disclosure');
    box.ok(`${plan} --allow-disclosure`);
    expect(box.exits(3, `assist ${paths[0]} --plan plan.json`).out).toBe('');
    box.ok(`assist ${paths[0]} --plan plan.json --allow-disclosure`);
  },
);
