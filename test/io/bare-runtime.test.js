// The library in a realm with next to none of the web's globals, as in React Native or an old workerd.
import { readFileSync } from 'node:fs';
import { createContext, runInContext } from 'node:vm';
import { transformSync } from 'esbuild';
import { expect, test } from 'vitest';
import * as usual from '../../dist/index.js';
import { same } from '../shards/support.js';
import { seeded } from '../support/random.js';

const CODE = { code: 'rs', n: 6, k: 4 };
const data = seeded(3).bytes(5_000_000);
const small = data.subarray(0, 1000);

const minified = readFileSync(new URL('../../dist/shardmend.min.js', import.meta.url), 'utf8');
const script = transformSync(minified, { format: 'iife', globalName: 'shardmend' }).code;

function loadWith(globals) {
  const context = createContext({
    atob,
    performance,
    setTimeout,
    clearTimeout,
    setInterval,
    clearInterval,
    AbortController,
    ...globals,
  });
  return runInContext(
    `delete globalThis.WeakRef; delete globalThis.FinalizationRegistry; ${script}; shardmend`,
    context,
  );
}

test("large files and plans need no WeakRef, TextEncoder or TextDecoder, and are compatible with Node's", async () => {
  const bare = loadWith({ crypto });
  const files = await bare.split(data, CODE);
  expect(same(await bare.join(files.slice(2)), data)).toBe(true);
  expect(same(await usual.join(files.slice(2)), data)).toBe(true);

  const plan = await usual.planShardRepair(files[0], { lost: [1] });
  const text = `\ufeff${JSON.stringify(plan)}\u00a0`;
  for (const saved of [
    Buffer.from(text),
    Buffer.from(text, 'utf16le'),
    Buffer.from(text, 'utf16le').swap16(),
  ]) {
    expect(JSON.stringify(bare.parsePlan(saved))).toBe(JSON.stringify(plan));
    expect(() => bare.parsePlan(Buffer.concat([saved, Buffer.of(0xc3)]))).toThrow(/not JSON/);
  }
});

test('without crypto, functions that need randomness say what to provide, and the others work', async () => {
  const bare = loadWith({});
  const refusal = { code: 'CRYPTO_UNAVAILABLE', message: expect.stringContaining('crypto.getRandomValues') };
  await expect(bare.split(small, CODE)).rejects.toMatchObject(refusal);
  for (const engine of bare.availableEngines()) {
    const sharing = async () => bare.ramp({ n: 5, k: 3 }, { engine }).encode(small);
    await expect(sharing()).rejects.toMatchObject(refusal);
  }

  const codec = bare.createCodec(CODE);
  expect(same(codec.decode(codec.encode(small).fill(null, 0, 2), small.length), small)).toBe(true);
  expect(same(await bare.join((await usual.split(small, CODE)).slice(2)), small)).toBe(true);
});
