// The other libraries, as they run in Node. One that is absent is skipped with a message.
import { execFileSync } from 'node:child_process';
import { mkdirSync } from 'node:fs';
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { createWasmReedSolomonBinding } from '@shelby-protocol/reed-solomon';
import { loseAny, named } from './cases.js';
import { KIB, timed } from './measure.js';
import { wasmRivalCases } from './wasm-rivals.js';

const require = createRequire(import.meta.url);
const here = (path) => fileURLToPath(new URL(path, import.meta.url));

function optional(name, advice, load) {
  try {
    return load();
  } catch {
    console.error(`Skipping ${name}: ${advice}`);
  }
}

const ronomon = optional('@ronomon/reed-solomon', 'its native addon did not build', () =>
  require('@ronomon/reed-solomon'),
);

const isal = optional('ISA-L', 'it needs a C compiler and libisal-dev', () => {
  mkdirSync(here('build'), { recursive: true });
  execFileSync('cc', ['-O2', here('isal.c'), '-o', here('build/isal'), '-lisal'], { stdio: 'ignore' });
  return here('build/isal');
});

const shelby = createWasmReedSolomonBinding();
const { ReedSolomonErasure } = require('@digitaldefiance/reed-solomon-erasure.wasm');
const digitalDefiance = ReedSolomonErasure.fromCurrentDirectorySync();

/**
 * The cases of the native addon, which is asynchronous. Its calls are queued on a pool of one thread, so that it
 * never waits for the next.
 */
function ronomonCases(dataShards, parities, losses) {
  const [k, size] = [dataShards.length, dataShards[0].length];
  if (!ronomon || k > ronomon.MAX_K || parities > ronomon.MAX_M) return {};
  const context = ronomon.create(k, parities);
  const [data, parity] = [Buffer.concat(dataShards), Buffer.alloc(parities * size)];
  const encode = promisify(ronomon.encode);
  const all = 2 ** (k + parities) - 1;
  const calls = Math.ceil((4096 * KIB) / data.length);
  /** `choose` gives the shards to compute, as a mask. */
  const computing = (choose) => {
    const call = () => {
      const targets = choose();
      return encode(context, all - targets, targets, data, 0, data.length, parity, 0, parity.length);
    };
    return timed(calls * data.length, () => Promise.all(Array.from({ length: calls }, call)), {
      async: true,
    });
  };
  const bits = Array.from({ length: k + parities }, (_, index) => 2 ** index);
  return {
    encode: computing(() => all - (2 ** k - 1)),
    reconstruct: computing(() => 2 ** losses - 1),
    fresh: computing(() => loseAny(bits, losses).reduce((mask, bit) => mask - bit, all)),
  };
}

function isalCase(path, ...shape) {
  const sample = (time) => Number(execFileSync(isal, [path, ...shape, time].map(String)));
  return isal && optional(`ISA-L's ${path} path`, 'this processor lacks it', () => sample(0) && sample);
}

/** Cases named `isal sse`, `isal avx2` or `isal best`, which encode. */
export function isalCases(k, parities, size, paths = ['best']) {
  return Object.fromEntries(paths.map((path) => [`isal ${path}`, isalCase(path, k, parities, size)]));
}

/** Cases named `shelby`, `digitaldefiance` or `ronomon`, and then `encode`, `reconstruct` or `fresh`. */
export function rivalCases(dataShards, parities, losses = parities) {
  return {
    ...named('shelby', wasmRivalCases(shelby, dataShards, parities, losses)),
    ...named('digitaldefiance', wasmRivalCases(digitalDefiance, dataShards, parities, losses)),
    ...named('ronomon', ronomonCases(dataShards, parities, losses)),
  };
}
