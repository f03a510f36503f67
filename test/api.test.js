// What has been released must keep working. Add to these lists; never remove from them.

import { execFileSync, spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import * as codecs from '../dist/codecs.js';
import * as main from '../dist/index.js';
import * as node from '../dist/node.js';
import * as stores from '../dist/stores.js';
import { OFFLINE_ENV } from './support/processes.js';

const path = (relative) => fileURLToPath(new URL(relative, import.meta.url));
const words = (text) => text.trim().split(/\s+/).sort();

test('the entry points export these names and no others', () => {
  expect(Object.keys(main).sort()).toEqual(
    words(`
      reedSolomon reedSolomon16 lrc clay msr mbr ramp algebraicGeometry createCodec availableEngines ShardError
      split join splitStream joinStream openShards inspectShard verifyShards repairShards
      planShardRepair parsePlan assistStream repairStream
      compareCodes codeFigures leakage msrPoint mbrPoint tradeoffCurve minimumTraffic secrecyCapacity`),
  );
  expect(Object.keys(codecs).sort()).toEqual(
    words(
      'reedSolomon reedSolomon16 lrc clay msr mbr ramp algebraicGeometry createCodec availableEngines ShardError',
    ),
  );
  expect(Object.keys(node).sort()).toEqual(
    words(
      'fileSource fileSink directorySinks directoryStore openStore openStores s3StoreFromUrl sshStore rcloneStore commandOutput',
    ),
  );
  expect(Object.keys(stores).sort()).toEqual(
    words(`
      StoreError withRetries httpStore s3Store encodeToStores decodeFromStores openFromStores verifyStores
      repairStores repairIntoStore listAllSets decodeAllSets removeSet removeSuperseded
      listSets verifyAllSets repairAllSets reshapeStores reshapeAllSets`),
  );
});

test('a codec has these members and no others', () => {
  const codec = main.reedSolomon({ n: 3, k: 2 });
  const members = [...Object.keys(codec), ...Object.getOwnPropertyNames(Object.getPrototypeOf(codec))];
  expect(members.sort()).toEqual(
    words(`
      constructor n k engine spec tolerance shardSize encode encodeParity updateParity decode planDecode
      decodeParts reconstruct verify correct planRepair assist repair workspace`),
  );
});

test.each([
  [{ code: 'rs', n: 6, k: 4 }, '{"code":"rs","n":6,"k":4,"matrix":"vandermonde"}'],
  [{ code: 'rs16', n: 6, k: 4 }, '{"code":"rs16","n":6,"k":4,"variant":"reed-solomon-simd"}'],
  [{ code: 'lrc' }, '{"code":"lrc","k":10,"parities":4,"groups":2}'],
  [{ code: 'clay', n: 6, k: 4 }, '{"code":"clay","n":6,"k":4,"d":5}'],
  [{ code: 'msr', n: 6, k: 3 }, '{"code":"msr","n":6,"k":3,"d":5}'],
  [{ code: 'mbr', n: 6, k: 4 }, '{"code":"mbr","n":6,"k":4,"d":5}'],
  [{ code: 'ramp', n: 6, k: 4 }, '{"code":"ramp","n":6,"k":4,"d":4,"privacy":3}'],
  [{ code: 'ag', n: 40, k: 20 }, '{"code":"ag","n":40,"k":20}'],
])('%j keeps its defaults', (parameters, spec) => {
  expect(JSON.stringify(main.createCodec(parameters).spec)).toBe(spec);
});

test.each(
  Object.entries({
    encode: `-o --output --name -f --force --code -n -k -d --privacy --matrix --parities --groups --engine --threads
      --construction --variant --stores --allow-missing --piece-size --timeout --from-command
      --encrypt --key-file`,
    reshape: `--set --all -o --output --name -f --force --code -n -k -d --privacy --matrix --parities --groups
      --construction --variant --allow-missing --piece-size --allow-disclosure --stores --timeout --engine
      --encrypt --key-file --new-key-file`,
    decode:
      '-o --output -f --force --set --engine --threads --offset --length --partial --stores --timeout --all --key-file',
    list: '--stores --timeout',
    remove: '--set --superseded --dry-run --stores --timeout',
    verify: '--set --engine --all --stores --timeout',
    repair:
      '-o --output --name --no-scan --set --plan --engine --all --stores --timeout --allow-disclosure --partial',
    info: '--timeout',
    plan: '--lost --available --minimize --allow-disclosure -o --output -f --force --timeout',
    assist: '--plan -o --output -f --force --allow-disclosure --engine --timeout',
    serve: '--root --read-only',
    compare: '-n -k --minimize --all',
  }),
)('shardmend %s has these flags', (command, flags) => {
  const help = execFileSync(process.execPath, [path('../dist/cli.js'), command, '--help'], {
    encoding: 'utf8',
    env: OFFLINE_ENV,
  });
  const listed = [...help.matchAll(/^ {2}(-[\w-]+)(?:, (--[\w-]+))?/gm)].flatMap((match) => match.slice(1));
  expect(listed.filter(Boolean).sort()).toEqual(words(`${flags} --json -q --quiet -h --help`));
});

test('programs that use every public type still compile', () => {
  const args = [path('../node_modules/typescript/bin/tsc'), '-p', path('released')];
  expect(spawnSync(process.execPath, args, { encoding: 'utf8' })).toMatchObject({ status: 0, stdout: '' });
});
