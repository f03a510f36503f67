// Renders the result of `readPublicApi` as one page of Markdown.

const byName = (a, b) => a.name.localeCompare(b.name, 'en');
const oneLine = (text) =>
  text
    .replace(/\/\*\*.*?\*\//gs, '')
    .replace(/\s+/g, ' ')
    .trim();
const indent = (text) => text.replace(/^(?=.)/gm, '  ');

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

function renderMember({ signature, doc }) {
  return `- \`\` ${oneLine(signature)} \`\`${doc && `  \n${indent(renderDoc(doc))}`}`;
}

function renderDeclaration({ signature, doc, members }) {
  return [`\`\`\`ts\n${signature}\n\`\`\``, renderDoc(doc), members.map(renderMember).join('\n')];
}

/** The reference: an index of each entry, then the functions and classes, then the types. */
export function renderReference({ entries, items }) {
  // Names that differ only in case, such as `leakage` and `Leakage`, would get the same automatic anchor.
  const anchorOf = (item) => `${item.name}-${items.indexOf(item)}`.toLowerCase();
  const links = (list) =>
    list
      .toSorted(byName)
      .map((item) => `[\`${item.name}\`](#${anchorOf(item)})`)
      .join(', ');
  const values = (list) => list.filter(({ isValue }) => isValue);
  const types = (list) => list.filter(({ isValue }) => !isValue);

  const renderEntry = ({ name, exports }) => [
    `## \`${name}\``,
    links(values(exports)),
    types(exports).length > 0 && `Types: ${links(types(exports))}`,
  ];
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
  const paragraphs = [
    '# API reference',
    ...entries.flatMap(renderEntry),
    '## Functions and classes',
    ...values(items).sort(byName).flatMap(renderItem),
    '## Types',
    ...types(items).sort(byName).flatMap(renderItem),
  ];
  return `${paragraphs.filter(Boolean).join('\n\n')}\n`;
}
