// Adds a fixture for each case that has none. Those that exist are promises to users, and are never rewritten.
// Usage: npm run build && node test/format/freeze.js
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import * as library from '../../dist/index.js';
import { payloadsFor } from '../shards/support.js';
import { seeded } from '../support/random.js';

const rs = (n, k, matrix) => ({ code: 'rs', n, k, matrix });
const rs16 = (n, k, variant) => ({ code: 'rs16', n, k, variant });
const lrc = (construction, k, parities, groups) => ({ code: 'lrc', k, parities, groups, construction });

/** A request with some shards unavailable. */
const away = (n, lost, unavailable) => ({
  lost,
  available: [...Array(n).keys()].filter((index) => !lost.includes(index) && !unavailable.includes(index)),
});

/** Name, code, bytes of data, and the repairs to freeze. */
const CASES = [
  ['empty', rs(3, 2), 0, [{ lost: [0] }]],
  ['rs-stripes', rs(4, 2), 3000, [{ lost: [3, 0] }]],
  ['rs-vandermonde', rs(14, 10), 300, [{ lost: [3] }, { lost: [12], minimize: 'reads' }]],
  ['rs-cauchy', rs(9, 6, 'cauchy'), 200, [{ lost: [7] }]],
  ['rs-zfec', rs(20, 12, 'zfec'), 300, [{ lost: [0] }]],
  ['rs-long', rs(64, 24), 400, [{ lost: [5] }, { lost: [5, 40] }]],
  ['rs-chain', rs(256, 52, 'cauchy'), 500, [{ lost: [1, 5] }]],
  ['rs-fast', rs(20, 16, 'fast'), 300, [{ lost: [2] }]],
  [
    'rs-rows',
    rs(4, 2, [
      [1, 1],
      [1, 7],
    ]),
    100,
    [{ lost: [0, 1] }],
  ],
  ['rs16-stripes', rs16(5, 3), 2190, [{ lost: [0, 4] }]],
  ['rs16-wide', rs16(270, 20), 690, [{ lost: [269, 3] }]],
  ['rs16-leopard', rs16(7, 2, 'leopard'), 130, [{ lost: [1] }]],
  ['rs16-jam', rs16(6, 2, 'jam'), 141, [away(6, [1], [0, 3])]],
  ['lrc', { code: 'lrc' }, 200, [{ lost: [11] }, { lost: [0, 1, 2] }]],
  ['lrc-uneven', { code: 'lrc', k: 5, parities: 2, groups: [1, 4] }, 100, [{ lost: [2] }]],
  [
    'lrc-fewest',
    { code: 'lrc' },
    150,
    [{ lost: [0], available: [2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15] }],
  ],
  ['lrc-azure', lrc('azure', 12, 2, 2), 200, [{ lost: [3] }, { lost: [12] }, { lost: [0, 1, 6] }]],
  ['lrc-pyramid', lrc('azure', 6, 3, 2), 100, [{ lost: [10] }, { lost: [0, 1] }]],
  ['lrc-subspaces', lrc('tamo-barg', 9, 3, 4), 150, [{ lost: [10] }, { lost: [0, 1] }]],
  ['lrc-subgroups', lrc('tamo-barg', 8, 4, 3), 150, [{ lost: [9] }, { lost: [0, 1] }]],
  ['msr', { code: 'msr', n: 7, k: 3, d: 5 }, 700, [{ lost: [0] }, { lost: [6] }, { lost: [1, 2, 3] }]],
  ['mbr', { code: 'mbr', n: 6, k: 3, d: 4 }, 700, [{ lost: [5] }, { lost: [0, 1, 2] }]],
  ['clay', { code: 'clay', n: 6, k: 4, d: 5 }, 2100, [{ lost: [1] }, { lost: [0, 5] }]],
  ['clay-shortened', { code: 'clay', n: 7, k: 3, d: 5 }, 200, [{ lost: [6] }]],
  ['ramp-diagonals', { code: 'ramp', n: 4, k: 3 }, 2200, [{ lost: [2] }]],
  ['ramp-rows', { code: 'ramp', n: 6, k: 3, d: 4, privacy: 1 }, 32, [{ lost: [0] }, { lost: [0, 1, 2] }]],
  [
    'ag',
    { code: 'ag', n: 100, k: 30 },
    400,
    [{ lost: [7] }, { lost: [7, 50] }, { lost: [0, 9, 18, 27, 36, 45, 54, 63, 72, 81] }],
  ],
  [
    'clay-degraded',
    { code: 'clay', n: 11, k: 7, d: 10 },
    500,
    [away(11, [0], [8]), away(11, [5], [0, 9]), { lost: [1, 9] }, { lost: [2, 4] }, { lost: [0, 6, 10] }],
  ],
  [
    'clay-degraded-zeros',
    { code: 'clay', n: 11, k: 4, d: 9 },
    200,
    [away(11, [0, 10], [1, 2, 3]), away(11, [0, 5], [1, 2, 6]), away(11, [7], [0, 1, 8])],
  ],
  [
    'msr-degraded',
    { code: 'msr', n: 12, k: 6, d: 11 },
    150,
    [
      away(12, [7], [2]),
      away(12, [3], [0, 9, 10]),
      { lost: [1, 8] },
      { lost: [0, 5, 11] },
      away(12, [2, 9], [4, 5]),
    ],
  ],
  ['msr-in-turn', { code: 'msr', n: 12, k: 6, d: 10 }, 150, [{ lost: [4, 9] }, { lost: [0, 7, 8] }]],
  [
    'mbr-degraded',
    { code: 'mbr', n: 9, k: 4, d: 8 },
    150,
    [away(9, [1], [6]), away(9, [8], [0, 2, 5]), { lost: [0, 5, 8] }],
  ],
  ['rs-search-table', rs(12, 8, 'zfec'), 200, [{ lost: [8] }]],
  ['rs-search-spans', rs(16, 4), 100, [{ lost: [8] }]],
  [
    'ag-fibres',
    { code: 'ag', n: 40, k: 20 },
    100,
    [{ lost: [9, 32] }, { ...away(40, [3], [4, 14]), minimize: 'reads' }],
  ],
  ['ag-fewest', { code: 'ag', n: 14, k: 10 }, 100, [{ lost: [0] }, away(14, [2], [0])]],
  [
    'rs-rows-fewest',
    rs(6, 3, [
      [1, 2, 3],
      [1, 1, 0],
      [0, 1, 1],
    ]),
    100,
    [{ lost: [0] }],
  ],
];

const key = seeded(2).bytes(32);

/** The same, with the options that encrypt. The second reader can decode the Cauchy matrix by itself. */
const ENCRYPTED_CASES = [
  ['empty', rs(3, 2, 'cauchy'), 0, [{ lost: [0] }], { encrypt: true }],
  ['short', rs(4, 3, 'cauchy'), 100, [{ lost: [3] }], { key }],
  ['stripes', rs(3, 2, 'cauchy'), 3000, [{ lost: [1] }], { encrypt: true }],
  ['smallest-pieces', rs(3, 2, 'cauchy'), 300, [], { encrypt: true, pieceSize: 72 }],
  ['one-full-segment', rs(9, 8, 'cauchy'), 65_480, [], { encrypt: true }],
  ['three-segments', rs(9, 8, 'cauchy'), 131_001, [], { key }],
  ['rs-trace', rs(14, 10), 300, [{ lost: [3] }], { key }],
  ['rs16', rs16(5, 3), 301, [{ lost: [0] }], { encrypt: true }],
  ['rs16-leopard', rs16(4, 2, 'leopard'), 130, [{ lost: [1] }], { key }],
  ['lrc', lrc('azure', 4, 1, 2), 200, [{ lost: [3] }], { encrypt: true }],
  ['msr', { code: 'msr', n: 5, k: 3, d: 4 }, 200, [{ lost: [0] }], { key }],
  ['mbr', { code: 'mbr', n: 4, k: 2, d: 3 }, 200, [{ lost: [3] }], { encrypt: true }],
  ['clay', { code: 'clay', n: 4, k: 2 }, 700, [{ lost: [1] }], { key }],
  ['ramp', { code: 'ramp', n: 4, k: 3 }, 100, [{ lost: [2] }], { key }],
  ['ag', { code: 'ag', n: 14, k: 10 }, 100, [{ lost: [0] }], { encrypt: true }],
];

const base64 = (bytes) => Buffer.from(bytes).toString('base64');
const options = { allowDisclosure: true };

async function freeze(directory, [name, code, length, requests, encryption]) {
  const path = new URL(`../fixtures/${directory}/${name}.json`, import.meta.url);
  if (existsSync(path)) return;
  const data = seeded(length).bytes(length);
  const files = await library.split(data, code, encryption);
  const repairs = [];
  for (const request of requests) {
    const plan = await library.planShardRepair(files[0], { ...request, ...options });
    const payloads = await payloadsFor(library, plan, files, options);
    repairs.push({ plan: JSON.stringify(plan), payloads: payloads.map(base64) });
    console.log(`${name}: ${plan.method} for ${plan.lost}`);
  }
  const fixture = {
    data: base64(data),
    key: encryption?.key && base64(encryption.key),
    shards: files.map(base64),
    repairs,
  };
  mkdirSync(new URL('.', path), { recursive: true });
  writeFileSync(path, `${JSON.stringify(fixture, null, 1)}\n`, { flag: 'wx' });
}

for (const entry of CASES) await freeze('frozen', entry);
for (const entry of ENCRYPTED_CASES) await freeze('frozen-encrypted', entry);
