// The public API's TSDoc, and the reference that `npm run docs` generates from it. Both are read from the build.
import { beforeAll, expect, test } from 'vitest';
import { renderReference } from '../scripts/reference/markdown.js';
import { readPublicApi } from '../scripts/reference/public-api.js';
import { ROOT } from './support/folders.js';

let api;
beforeAll(() => {
  api = readPublicApi(ROOT);
});

const itemNamed = (name) => api.items.find((item) => item.name === name);

test('the public API has every entry, and the types that only signatures mention, but nothing internal', () => {
  expect(api.entries.map(({ name }) => name)).toEqual(
    expect.arrayContaining(['shardmend', 'shardmend/stores', 'shardmend/node']),
  );
  expect(itemNamed('clay').mentions).toContain(itemNamed('ClayParameters'));
  expect(itemNamed('ClayParameters').declarations[0].members.map(({ name }) => name)).toEqual([
    'n',
    'k',
    'd',
  ]);
  expect(['CompiledCode', 'Family', 'ProgramBuilder'].filter(itemNamed)).toEqual([]);
});

test('the reference shows signatures, members and tags, and its links lead somewhere', () => {
  const page = renderReference(api);
  expect(page).toContain('```ts\ninterface ClayParameters\n```');
  expect(page).toMatch(/^- `` d\?: number `` +\n {2}The number of helpers/m);
  expect(page).toContain('- Throws `ShardError` `INVALID_PLAN`');
  expect(page).not.toMatch(/^\s*@\w/m);
  const anchors = new Set(Array.from(page.matchAll(/<a id="(.+?)">/g), ([, id]) => id));
  const targets = Array.from(page.matchAll(/\]\(#(.+?)\)/g), ([, id]) => id);
  expect(new Set(targets)).toEqual(anchors);
});

/** A field with one possible value, such as `code: 'clay'`, or one that only repeats its class's name. */
const explainsItself = ({ signature }) => /[:=] ['"][^'"]*['"]$/.test(signature);

test('every public declaration and each of its members has TSDoc', () => {
  const undocumented = api.items.flatMap(({ name, file, declarations }) =>
    declarations.flatMap(({ doc, members }) => [
      ...(doc ? [] : [`${file}: ${name}`]),
      ...members
        .filter((member) => !member.doc && !explainsItself(member))
        .map((member) => `${file}: ${name}.${member.name ?? member.signature}`),
    ]),
  );
  expect(undocumented).toEqual([]);
});
