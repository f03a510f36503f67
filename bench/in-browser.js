// The script that runs a section on a page. sections/chromium.js bundles it for Chromium.
import { ReedSolomonErasure } from '@digitaldefiance/reed-solomon-erasure.wasm/browser';
import * as library from '../dist/index.js';
import { named } from './cases.js';
import { Harness } from './harness.js';
import codes from './sections/codes.js';
import engines from './sections/engines.js';
import objects from './sections/objects.js';
import wide from './sections/wide.js';
import { wasmRivalCases } from './wasm-rivals.js';

const SECTIONS = { objects, engines, wide, codes };

export async function runSection(name, options, baselineUrl) {
  const rival = await ReedSolomonErasure.fromResponse(fetch('/rival.wasm'));
  const subjects = {
    library,
    baseline: baselineUrl && (await import(baselineUrl)),
    rivals: (dataShards, parities, losses) =>
      named('digitaldefiance', wasmRivalCases(rival, dataShards, parities, losses)),
    isal: () => ({}),
  };
  const harness = new Harness(subjects, options);
  return { ...(await SECTIONS[name](harness)), comparisons: harness.comparisons };
}
