// Renders the result of `readPublicApi` as Markdown: a short index, and a page for each entry of the package.

const byName = (a, b) => a.name.localeCompare(b.name, 'en');
const values = (items) => items.filter(({ isValue }) => isValue).sort(byName);
const types = (items) => items.filter(({ isValue }) => !isValue).sort(byName);
const oneLine = (text) =>
  text
    .replace(/\/\*\*.*?\*\//gs, '')
    .replace(/\s+/g, ' ')
    .trim();
const indent = (text) => text.replace(/^(?=.)/gm, '  ');
const joinParagraphs = (paragraphs) => `${paragraphs.filter(Boolean).join('\n\n')}\n`;
const pageOf = (entry) => `${entry.name.replaceAll('/', '-')}.md`;

/** A TSDoc comment with its tags turned into plain Markdown. */
function renderDoc(doc) {
  return doc
    .replace(/^@param (\S+)(?: -)?/gm, '- `$1`:')
    .replace(/^@returns/gm, '- Returns')
    .replace(/^@throws/gm, '- Throws')
    .replace(/^@example\s*/gm, '\n')
    .replace(/^@(\w+)/gm, '\n**$1:**')
    .replace(/\{@link ([^}]+)\}/g, '`$1`');
}

/** The first sentence of an item's TSDoc. */
function summaryOf({ declarations: [{ doc }] }) {
  return oneLine(renderDoc(doc)).split(/(?<=\.) /)[0];
}

function renderMember({ signature, doc }) {
  return `- \`\` ${oneLine(signature)} \`\`${doc && `  \n${indent(renderDoc(doc))}`}`;
}

function renderDeclaration({ signature, doc, members }) {
  return [`\`\`\`ts\n${signature}\n\`\`\``, renderDoc(doc), members.map(renderMember).join('\n')];
}

/**
 * For each item, the entry on whose page it stands. That is the smallest entry that exports it. A type that no entry
 * exports stands with an item that mentions it.
 */
function findHomes(entries) {
  const homes = new Map();
  for (const entry of entries.toSorted((a, b) => a.exports.length - b.exports.length)) {
    for (const item of entry.exports) if (!homes.has(item)) homes.set(item, entry);
  }
  // The loop also visits the items that it adds, and so follows their mentions too.
  for (const [item, entry] of homes) {
    for (const mentioned of item.mentions) if (!homes.has(mentioned)) homes.set(mentioned, entry);
  }
  return homes;
}

/** The text of each page of the reference, by file name. `index.md` has a line for each function and class. */
export function renderReference({ entries, items }) {
  const homes = findHomes(entries);
  const itemsOf = (entry) => items.filter((item) => homes.get(item) === entry);
  // Names that differ only in case, such as `leakage` and `Leakage`, would get the same automatic anchor.
  const anchorOf = (item) => `${item.name}-${items.indexOf(item)}`.toLowerCase();
  const link = (item) => `[\`${item.name}\`](${pageOf(homes.get(item))}#${anchorOf(item)})`;
  const links = (list) => list.toSorted(byName).map(link).join(', ');

  const renderSummary = (entry) => {
    const shared = values(entry.exports).filter((item) => homes.get(item) !== entry);
    return [
      `## [\`${entry.name}\`](${pageOf(entry)})`,
      values(itemsOf(entry))
        .map((item) => `- ${link(item)}: ${summaryOf(item)}`)
        .join('\n'),
      shared.length > 0 && `It also exports ${links(shared)}.`,
    ];
  };
  const renderItem = (item) => {
    const exporters = entries
      .filter(({ exports }) => exports.includes(item))
      .map(({ name }) => `\`${name}\``);
    return [
      `### <a id="${anchorOf(item)}"></a>${item.name}`,
      exporters.length > 0
        ? `From ${exporters.join(', ')}.`
        : 'Used in signatures, but not exported by name.',
      ...item.declarations.flatMap(renderDeclaration),
      item.mentions.length > 0 && `See ${links(item.mentions)}.`,
    ];
  };
  const renderEntry = (entry) => [
    `# \`${entry.name}\``,
    'The [index](index.md) summarizes the functions and classes of all entries.',
    '## Functions and classes',
    ...values(itemsOf(entry)).flatMap(renderItem),
    '## Types',
    links(types(itemsOf(entry))),
    ...types(itemsOf(entry)).flatMap(renderItem),
  ];
  return Object.fromEntries([
    ['index.md', joinParagraphs(['# API reference', ...entries.flatMap(renderSummary)])],
    ...entries.map((entry) => [pageOf(entry), joinParagraphs(renderEntry(entry))]),
  ]);
}
