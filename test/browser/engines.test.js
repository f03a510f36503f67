import * as shardmend from 'shardmend';
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { serve } from '../support/browser.js';
import { ROOT } from '../support/folders.js';
import { FULL_RUN } from '../support/scale.js';
import { ENGINES } from '../support/shards.js';
import { CODES, exerciseEngine, makeInputs } from './exercise.js';
import { useChromium } from './harness.js';

const STRICT = "default-src 'none'; script-src 'self'";
/** A plain page exercises every code. In a quick run, the other settings exercise only this many. */
const CODES_ELSEWHERE = FULL_RUN ? CODES.length : 2;

const open = useChromium();
let inputs;
let nodeDigests;

beforeAll(async () => {
  inputs = await makeInputs(shardmend);
  nodeDigests = (await exerciseEngine(shardmend, inputs, 'js')).digests;
});

/** Runs `script` from a script tag, as code that Playwright evaluates is exempt from the page's policy. */
async function run(open, script, { policy, routes } = {}) {
  const server = await serve(ROOT, {
    headers: policy && { 'content-security-policy': policy },
    routes: {
      '/': '<!doctype html><script type="module" src="/script.js"></script>',
      '/script.js': `globalThis.result = (async () => { ${script} })();`,
      ...routes,
    },
  });
  onTestFinished(server.close);
  return (await open(server.url)).evaluate('result');
}

const exercising = (codeCount, library = '/dist/index.js') => `
  const { exercise } = await import('/test/browser/exercise.js');
  const report = await exercise(await import('${library}'), ${JSON.stringify(inputs.slice(0, codeCount))});
  return { ...report, typeOfWebAssembly: typeof WebAssembly };`;

function expectEngines({ available, attempts }, engines, codeCount) {
  expect(available).toEqual(engines);
  for (const engine of ENGINES) {
    const refusal = new RegExp(`^the ${engine} engine cannot run here .+ available: ${engines.join(', ')}$`);
    expect(attempts[engine]).toEqual(
      engines.includes(engine)
        ? { ran: [engine], digests: nodeDigests.slice(0, codeCount) }
        : { code: 'ENGINE_UNAVAILABLE', message: expect.stringMatching(refusal) },
    );
  }
}

describe("Chromium gives Node's bytes", () => {
  test('for every code on every engine, in a page', async () => {
    expectEngines(await run(open, exercising(CODES.length)), ENGINES, CODES.length);
  });

  test('on every engine, in a Worker, from the single-file build', async () => {
    const routes = {
      '/worker.js': `(async () => { ${exercising(CODES_ELSEWHERE, '/dist/shardmend.min.js')} })().then(postMessage, reportError);`,
    };
    const script = `
      const worker = new Worker('/worker.js', { type: 'module' });
      return new Promise((resolve, reject) => {
        worker.onmessage = ({ data }) => resolve(data);
        worker.onerror = ({ message }) => reject(new Error(message));
      });`;
    expectEngines(await run(open, script, { routes }), ENGINES, CODES_ELSEWHERE);
  });

  test('on js, under a strict policy', async () => {
    expectEngines(await run(open, exercising(CODES_ELSEWHERE), { policy: STRICT }), ['js'], CODES_ELSEWHERE);
  });
});

describe('a content security policy', () => {
  // The blocked image comes last, and shows that all earlier violations have been delivered.
  const violationsOf = (options) => `
    const { split, reedSolomon } = await import('/dist/index.js');
    const violations = [];
    const codec = reedSolomon({ n: 6, k: 4 }, ${JSON.stringify(options)});
    const delivered = new Promise((resolve) => addEventListener('securitypolicyviolation', (event) =>
      event.effectiveDirective === 'img-src' ? resolve() : violations.push(event.blockedURI)));
    await split(new Uint8Array(1000), codec);
    new Image().src = '/last.png';
    await delivered;
    return { engine: codec.engine, violations };`;

  test.each([
    [STRICT, {}, { engine: 'js', violations: ['wasm-eval', 'wasm-eval'] }],
    [STRICT, { engine: 'js' }, { engine: 'js', violations: [] }],
    [`${STRICT} 'wasm-unsafe-eval'`, {}, { engine: 'relaxed-simd', violations: [] }],
  ])('%s, with options %j', async (policy, options, wanted) => {
    expect(await run(open, violationsOf(options), { policy })).toEqual(wanted);
  });
});

// V8 has no Wasm SIMD on x64 without SSE4.1. Other processors have no such switch.
describe.runIf(FULL_RUN && process.arch === 'x64')('Chromium without SIMD', () => {
  const openWithoutSimd = useChromium({ args: ['--js-flags=--no-enable-sse4-1'] });

  test('falls back to js', async () => {
    const report = await run(openWithoutSimd, exercising(CODES_ELSEWHERE));
    expect(report.typeOfWebAssembly).toBe('object');
    expectEngines(report, ['js'], CODES_ELSEWHERE);
  });
});

describe('Chromium without WebAssembly', () => {
  const openWithoutWasm = useChromium({ args: ['--js-flags=--jitless'] });

  test('falls back to js', async () => {
    const report = await run(openWithoutWasm, exercising(CODES_ELSEWHERE));
    expect(report.typeOfWebAssembly).toBe('undefined');
    expectEngines(report, ['js'], CODES_ELSEWHERE);
  });
});
