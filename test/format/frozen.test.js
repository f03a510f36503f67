// Files that users may hold. If one of these fails, fix the code: never the fixture.
import { readdirSync, readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { compileNamedCode } from '../../bindings/codec/create-codec.js';
import * as library from '../../bindings/index.js';
import { CODES, memorySinks, payloadsFor } from '../shards/support.js';
import { ENGINES, expectBytes, expectShards } from '../support/shards.js';
import { readPayload, readShard } from './second-reader.js';

const directory = new URL('../fixtures/frozen/', import.meta.url);
const bytesOf = (base64) => Buffer.from(base64, 'base64');

const FIXTURES = readdirSync(directory).map((name) => {
  const { data, shards, repairs } = JSON.parse(readFileSync(new URL(name, directory), 'utf8'));
  return {
    name,
    data: bytesOf(data),
    files: shards.map(bytesOf),
    repairs: repairs.map(({ plan, payloads }) => ({ text: plan, payloads: payloads.map(bytesOf) })),
  };
});

describe.each(FIXTURES)('$name', ({ data, files, repairs }) => {
  test.each(ENGINES)('opens and repairs byte for byte on %s', async (engine) => {
    const { tolerance, ...report } = await library.verifyShards(files, { engine });
    expect(report).toMatchObject({ recoverable: true, missing: [], damaged: [] });
    expectBytes(await library.join(files.slice(tolerance), { engine }), data);
    const local = memorySinks();
    await library.repairShards(files.slice(0, -tolerance), local.open, { engine });
    expectShards(
      [...local.sinks.values()].map((sink) => sink.bytes()),
      files.slice(-tolerance),
    );

    for (const { text, payloads } of repairs) {
      const plan = library.parsePlan(text);
      expectShards(
        await payloadsFor(library, plan, files, { engine, allowDisclosure: true }),
        payloads,
        'payload',
      );
      const { sinks, open } = memorySinks();
      await library.repairStream(plan, payloads, open, { engine });
      expectShards(
        plan.lost.map((index) => sinks.get(index).bytes()),
        plan.lost.map((index) => files[index]),
      );
    }
  });

  test('is as the specification says', () => {
    expect(files.map((file) => readShard(file).index)).toEqual([...files.keys()]);
    for (const { text, payloads } of repairs) {
      expect(readPayload(payloads[0], JSON.parse(text))).toHaveLength(readShard(files[0]).blocks.length);
    }
  });
});

test('every method of every code has a fixture', () => {
  const plans = FIXTURES.flatMap(({ repairs }) => repairs.map(({ text }) => JSON.parse(text)));
  const methods = CODES.flatMap((parameters) =>
    ['decode', ...Object.keys(compileNamedCode(parameters).code.repairMethods)].map(
      (name) => `${parameters.code} ${name}`,
    ),
  );
  expect(new Set(plans.map(({ spec, method }) => `${spec.code} ${method}`))).toEqual(new Set(methods));
});
