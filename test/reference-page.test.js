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
  const pages = renderReference(api);
  const codecs = pages['shardmend-codecs.md'];
  expect(codecs).toContain('```ts\ninterface ClayParameters\n```');
  expect(codecs).toMatch(/^- `` d\?: number `` +\n {2}The number of helpers/m);
  expect(codecs).toContain('- Throws `ShardError` `INVALID_PLAN`');
  const text = Object.values(pages).join('');
  expect(text).not.toMatch(/^\s*@\w/m);
  const anchors = Object.entries(pages).flatMap(([name, page]) =>
    Array.from(page.matchAll(/<a id="(.+?)">/g), ([, id]) => `${name}#${id}`),
  );
  expect(anchors).toHaveLength(api.items.length);
  const targets = Array.from(text.matchAll(/\]\(([\w.-]*#.+?)\)/g), ([, target]) => target);
  expect(new Set(targets)).toEqual(new Set(anchors));
});

test('the index of the reference has one line for each function and class', () => {
  const lines = renderReference(api)['index.md'].match(/^- .*/gm);
  expect(lines).toHaveLength(api.items.filter(({ isValue }) => isValue).length);
  expect(lines).toContainEqual(
    expect.stringMatching(/^- \[`clay`\]\(shardmend-codecs\.md#.*\): Creates the codec of a Clay code\.$/),
  );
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
