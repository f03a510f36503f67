// Runs every `@example` in the TSDoc of bindings/ against the built package.
// Each example takes a process of its own, so the examples run only with CI=true.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { examplesIn, runExample } from './support/examples.js';
import { ROOT } from './support/folders.js';
import { FULL_RUN } from './support/scale.js';

/** Each `@example` tag of a source text: its line number, and its Markdown without the comment's asterisks. */
function exampleTags(source) {
  return [...source.matchAll(/@example\b(.*?)(?=^\s*\* @\w|\*\/)/gms)].map(({ 1: body, index }) => ({
    line: source.slice(0, index).split('\n').length,
    markdown: body.replace(/^[ \t]*\* ?/gm, ''),
  }));
}

const tags = readdirSync(join(ROOT, 'bindings'), { recursive: true })
  .filter((file) => file.endsWith('.ts'))
  .flatMap((file) =>
    exampleTags(readFileSync(join(ROOT, 'bindings', file), 'utf8')).map(({ line, markdown }) => [
      `${file}:${line}`,
      markdown,
    ]),
  );

test('examples are found, and each ends at the next tag or with its comment', () => {
  const source = [
    '  /**',
    '   * @example',
    '   * ```js',
    '   * if (a)',
    '   *   b(2 * 3);',
    '   *',
    '   * ```',
    '   * @example Without a fence',
    '   */',
  ].join('\n');
  expect(exampleTags(source).map(({ line, markdown }) => [line, examplesIn(markdown)])).toEqual([
    [2, ['if (a)\n  b(2 * 3);\n\n']],
    [8, []],
  ]);
  expect(tags).not.toEqual([]);
});

test.runIf(FULL_RUN).each(tags)('the example at %s runs', async (_, markdown) => {
  const examples = examplesIn(markdown);
  expect(examples, 'an @example holds exactly one ```js fence').toHaveLength(1);
  expect(examples[0], 'an example imports the package').toMatch(/ from 'shardmend(\/\w+)?';/);
  expect((await runExample(examples[0])).stderr).toBe('');
});
