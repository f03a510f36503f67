// Other sections again, on a page in headless Chromium.
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { findChromium, launchChromium, NO_CHROMIUM, serve } from '../../test/support/browser.js';
import { inBaseline } from '../baseline.js';

const here = (path) => fileURLToPath(new URL(path, import.meta.url));
const RIVAL = '@digitaldefiance/reed-solomon-erasure.wasm';

export default (harness) => inChromium(harness, ['engines', 'objects']);

/** Runs sections on a page. The `hidden` ones give no tables, and run only to be compared with the baseline. */
export async function inChromium(harness, shown, hidden = []) {
  if (!findChromium()) return console.error(`Skipping the browser: ${NO_CHROMIUM}`);
  const { outputFiles } = await build({
    entryPoints: [here('../in-browser.js')],
    bundle: true,
    format: 'esm',
    // @typeberry/native loads this addon only for a part that is not used.
    external: ['./native-*'],
    logLevel: 'error',
    write: false,
  });
  const wasm = readFileSync(here(`../node_modules/${RIVAL}/dist/reed_solomon_erasure_bg.wasm`));
  const baseline = inBaseline('shardmend.min.js');
  const routes = {
    '/baseline.js': baseline && readFileSync(baseline, 'utf8'),
    '/bench.js': outputFiles[0].text,
    '/rival.wasm': (_, response) => response.writeHead(200, { 'content-type': 'application/wasm' }).end(wasm),
  };
  // Isolation gives the page a fine clock.
  const headers = {
    'cross-origin-opener-policy': 'same-origin',
    'cross-origin-embedder-policy': 'require-corp',
  };
  const server = await serve(here('.'), { routes, headers });
  const browser = await launchChromium();
  try {
    const result = { tables: [`Chromium ${browser.version().split('.')[0]}:`], ratios: [] };
    const inSection = (name) => (row) => [`${name}, ${row[0]}`, row[1]];
    for (const name of [...shown, ...hidden]) {
      const page = await browser.newPage();
      await page.goto(server.url);
      const {
        tables = [],
        ratios = [],
        comparisons,
      } = await page.evaluate(
        async (args) => (await import('/bench.js')).runSection(...args),
        [name, { quick: harness.quick, only: harness.only.source }, baseline && '/baseline.js'],
      );
      await page.close();
      if (shown.includes(name)) result.tables.push(...tables);
      result.ratios.push(...ratios.map(inSection(name)));
      harness.comparisons.push(...comparisons.map(inSection(name)));
    }
    return result;
  } finally {
    await browser.close();
    await server.close();
  }
}
