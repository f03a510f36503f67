import { readdirSync, readFileSync } from 'node:fs';
import { posix } from 'node:path';
import { expect, test } from 'vitest';

/** From the bottom. A file may import from its own layer and those before it. */
const LAYERS = [
  ['errors', 'validate', 'lists', 'bytes'],
  ['algebra'],
  ['engine'],
  ['codes'],
  ['repair'],
  ['codec'],
  ['analysis'],
  ['format'],
  ['io'],
  ['shards'],
  ['index'],
  ['stores'],
  ['node'],
  ['cli'],
];

const source = new URL('../bindings/', import.meta.url);
const layerNamed = (name) => LAYERS.findIndex((names) => names.includes(name));
const layerOf = (path) => layerNamed(path.split(/[/.]/)[0]);

const files = readdirSync(source, { recursive: true })
  .filter((file) => file.endsWith('.ts'))
  .map((file) => file.replaceAll('\\', '/'));

/** A file without its TSDoc, whose examples have imports too. */
const codeOf = (file) => readFileSync(new URL(file, source), 'utf8').replace(/^ *\/\*\*.*?\*\//gms, '');

/** Imports of types count too. `path` is set for those within the project. */
const imports = files.flatMap((file) =>
  [...codeOf(file).matchAll(/(?:\bfrom |\bimport\(|^import )'([^']+)'/gm)].map(([, target]) => ({
    file,
    target,
    path: target.startsWith('.') && posix.join(posix.dirname(file), target).replace(/\.js$/, '.ts'),
  })),
);
const inner = imports.filter(({ path }) => path);

test('every file has a layer, and imports point one way', () => {
  expect(inner.length).toBeGreaterThan(100);
  expect(files.filter((file) => layerOf(file) < 0)).toEqual([]);
  expect(inner.filter(({ file, path }) => layerOf(path) > layerOf(file))).toEqual([]);
});

test('no imports form a circle', () => {
  const circles = [];
  const finished = new Set();
  const visit = (file, trail) => {
    if (trail.includes(file)) circles.push([...trail.slice(trail.indexOf(file)), file].join(' → '));
    else if (!finished.has(file)) {
      for (const { path } of inner.filter((edge) => edge.file === file)) visit(path, [...trail, file]);
      finished.add(file);
    }
  };
  for (const file of files) visit(file, []);
  expect(circles).toEqual([]);
});

test('only node/ and cli/ use Node, and the main entry imports no package', () => {
  const misplaced = imports.filter(
    ({ file, target, path }) =>
      !path && layerOf(file) < layerNamed(target.startsWith('node:') ? 'node' : 'stores'),
  );
  expect(misplaced).toEqual([]);
});

test('io/ knows nothing of shard files', () => {
  expect(inner.filter(({ file, path }) => file.startsWith('io/') && path.startsWith('format/'))).toEqual([]);
});

test("a family's folder is known only to the registry and to its export", () => {
  const families = files.filter((file) => /^codes\/[^/]+\/family\.ts$/.test(file));
  expect(families.length).toBeGreaterThanOrEqual(5);
  for (const folder of families.map((file) => `${posix.dirname(file)}/`)) {
    const users = inner.filter(({ file, path }) => path.startsWith(folder) && !file.startsWith(folder));
    // Trace repair has schemes for particular codes.
    const outsiders = users.map(({ file }) => file).filter((file) => !file.startsWith('codes/trace/'));
    expect([...new Set(outsiders)].sort(), folder).toEqual(['codec/families.ts', 'codes/registry.ts']);
  }
});

test('recovery is pure: it knows no job, set or source, and waits for nothing', () => {
  const folder = 'shards/reading/recover/';
  const own = files.filter((file) => file.startsWith(folder));
  expect(own.length).toBeGreaterThan(5);
  const isImpure = (path) =>
    path.startsWith('io/') || (path.startsWith('shards/reading/') && !own.includes(path));
  expect(inner.filter(({ file, path }) => own.includes(file) && isImpure(path))).toEqual([]);
  expect(own.filter((file) => /\basync\b/.test(readFileSync(new URL(file, source), 'utf8')))).toEqual([]);
});
