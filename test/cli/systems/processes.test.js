import { spawnSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { FULL_RUN } from '../../support/scale.js';
import { sandbox } from '../sandbox.js';
import { cases } from './support.js';

const LINUX = process.platform === 'linux';
/** Starts a program as the first process of a new namespace, as a container does. */
const CONTAIN = 'unshare --map-root-user --pid --fork --kill-child';
const CAN_CONTAIN = LINUX && spawnSync('sh', ['-c', `${CONTAIN} true`]).status === 0;

// A Wasm memory fits under the second limit, and then leaves no room for a worker.
test.runIf(LINUX).each(cases('-v 1500000', '-v 12000000', '-d 150000'))(
  'under ulimit %s, threads that have no room are not started',
  (limit) => {
    const box = sandbox();
    const data = box.random('f', 9_000_000);
    box.shell(`ulimit ${limit}; shardmend encode f -o s --threads 4; shardmend decode s -o back --threads 4`);
    expect(box.read('back').equals(data)).toBe(true);
  },
);

// Meeting the command at the FIFO shows that it is under way. It is then left waiting there.
test
  .runIf(CAN_CONTAIN)
  .each(
    cases(
      ['encode fifo -o new', 'TERM', 'exec 3> fifo; cat large >&3', 143],
      ['assist s/f.0.shard --plan fifo', 'INT', 'exec 3> fifo', 130],
      ['decode s -o - > fifo', 'TERM', 'exec 3< fifo; head -c 1 <&3 > /dev/null', 143],
    ),
  )('as the first process of a container, "%s" ends on SIG%s', async (command, signal, meet, status) => {
  const box = sandbox();
  box.write('large', Buffer.alloc(6_000_000));
  await box.shards({ length: 1_000_000 });
  const { out } = box.shell(`mkfifo fifo; timeout -s KILL 20 ${CONTAIN} "$NODE" "$CLI" ${command} &
    ${meet}
    child() { echo $(cat /proc/$1/task/$1/children); }
    kill -${signal} $(child $(child $!)); wait $! || echo $?`);
  expect(out).toBe(`${status}\n`);
  expect(box.list()).toEqual(['fifo', 'large', 's']);
});

test.runIf(CAN_CONTAIN && FULL_RUN)(
  'the first process of a container fills a pipe, and notices that it closes',
  async () => {
    const box = sandbox();
    const { data } = await box.shards({ length: 3_000_000 });
    const decode = `${CONTAIN} "$NODE" "$CLI" decode s -o -`;
    const { out } = box.shell(`${decode} | cat > back; ${decode} | head -c 1 > /dev/null || echo $?`);
    expect(box.read('back').equals(data)).toBe(true);
    expect(out).toBe('4\n');
  },
);
