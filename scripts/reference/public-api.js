// Reads the public API, with its TSDoc, from the built declarations. TypeDoc cannot do it: it needs the compiler
// API of TypeScript 6 or earlier.
import { readFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { SyntaxKind } from 'typescript/ast';
import { API, ModuleKind, SymbolFlags } from 'typescript/sync';

/** The entries of the package in `root`: the name that each is imported by, and its declaration file. */
function entriesOf(root) {
  const { name, exports } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
  return Object.entries(exports)
    .filter(([, target]) => target.default?.types)
    .map(([path, target]) => ({ name: name + path.slice(1), file: join(root, target.default.types) }));
}

/** The Markdown of the TSDoc comment on `node`, or '' if it has none. */
function docOf(node) {
  const owner = node.kind === SyntaxKind.VariableDeclaration ? node.parent.parent : node;
  const comment = owner.jsDoc?.at(-1)?.getText() ?? '';
  return comment
    .slice('/**'.length, -'*/'.length)
    .replace(/^[ \t]*\* ?/gm, '')
    .trim();
}

function isPublic(node) {
  return (
    node.name?.kind !== SyntaxKind.PrivateIdentifier &&
    !node.modifiers?.some(({ kind }) => kind === SyntaxKind.PrivateKeyword) &&
    !/@internal\b/.test(docOf(node))
  );
}

const membersOf = (node) => Array.from(node.members ?? []).filter(isPublic);

/** The source of a declaration, without its members if it is a class or an interface. */
function signatureOf(node) {
  const text = node.getText().slice(0, node.members && node.members.pos - '{'.length - node.getStart());
  return text.replace(/^(export )?(declare )?/, '').replace(/;?\s*$/, '');
}

/** The names of the types that the public part of a declaration mentions, as nodes. */
function* typeNamesIn(node) {
  if (!isPublic(node)) return;
  if (node.kind === SyntaxKind.TypeReference) yield node.typeName;
  if (node.kind === SyntaxKind.ExpressionWithTypeArguments) yield node.expression;
  if (node.kind === SyntaxKind.ImportType && node.qualifier) yield node.qualifier;
  for (const child of node.childrenIter()) yield* typeNamesIn(child);
}

/**
 * The public API of the built package in `root`, as `{ entries, items }`. The items are all exports, and all types
 * that their signatures mention, exported or not. Whatever is tagged `@internal` is left out.
 *
 * An entry is `{ name, exports }`, and lists items. An item is `{ name, file, isValue, declarations, mentions }`. It
 * has one declaration for each overload, as `{ signature, doc, members }`. A member is `{ name, signature, doc }`.
 */
export function readPublicApi(root) {
  const entries = entriesOf(root);
  const api = new API({ cwd: root });
  try {
    // Without the standard library, the only types that resolve are the package's own.
    const compilerOptions = { module: ModuleKind.NodeNext, noLib: true, types: [] };
    const rootFiles = entries.map(({ file }) => file);
    const [{ checker }] = api
      .createSnapshot({ createPrograms: [{ rootFiles, compilerOptions }] })
      .getProjects();
    const items = new Map();

    /** The item of a symbol, or `undefined` for a type parameter, an internal type or one of the platform. */
    const itemOf = (named) => {
      const symbol = named?.flags & SymbolFlags.Alias ? checker.getAliasedSymbol(named) : named;
      if (!symbol || symbol.flags & SymbolFlags.TypeParameter) return undefined;
      if (items.has(symbol.id)) return items.get(symbol.id);
      const nodes = symbol.declarations.map((handle) => handle.resolve()).filter(isPublic);
      if (nodes.length === 0) return undefined;
      const describe = (node) => ({ signature: signatureOf(node), doc: docOf(node) });
      const item = {
        name: symbol.name,
        file: relative(root, nodes[0].getSourceFile().fileName),
        isValue: Boolean(symbol.flags & SymbolFlags.Value),
        declarations: nodes.map((node) => ({
          ...describe(node),
          members: membersOf(node).map((member) => ({ name: member.name?.getText(), ...describe(member) })),
        })),
      };
      // Types may mention each other, so the item is registered before its mentions are followed.
      items.set(symbol.id, item);
      const names = nodes.flatMap((node) => [...typeNamesIn(node)]);
      const mentioned = names.map((name) => itemOf(checker.getSymbolAtLocation(name)));
      item.mentions = [...new Set(mentioned)].filter((other) => other && other !== item);
      return item;
    };

    const exportsOf = (file) => {
      const module = checker.getSymbolOfSourceFile(file);
      if (!module) throw new Error(`${file} is missing; run npm run build`);
      return checker.getExportsOfModule(module).flatMap((symbol) => itemOf(symbol) ?? []);
    };
    return {
      entries: entries.map(({ name, file }) => ({ name, exports: exportsOf(file) })),
      items: [...items.values()],
    };
  } finally {
    api.close();
  }
}
