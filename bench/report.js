export function figure(value) {
  if (value === undefined || Number.isNaN(value)) return '–';
  return value >= 100 ? Math.round(value).toLocaleString('en') : value.toPrecision(value >= 1 ? 3 : 2);
}

export const gigabytes = (rate) => figure(rate / 1e9);

export const times = (ratio) => (Number.isNaN(ratio) ? '–' : `${figure(ratio)}×`);

export function sizeName(bytes) {
  const units = { MiB: 2 ** 20, MB: 1e6, KiB: 2 ** 10, kB: 1e3, B: 1 };
  const [name, unit] = Object.entries(units).find(([, size]) => bytes % size === 0);
  return `${(bytes / unit).toLocaleString('en')} ${name}`;
}

/** Markdown: the first `textColumns` to the left, and figures to the right. */
export function table(head, rows, textColumns = 1) {
  const rule = head.map((_, column) => (column < textColumns ? '---' : '--:'));
  return [head, rule, ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n');
}

/** Rows of [label, ...rates] in GB/s. A row with no rate at all, such as an absent rival's, is left out. */
export function rateTable(head, rows) {
  const measured = rows.filter(([, ...rates]) => rates.some(Number.isFinite));
  return table(
    head,
    measured.map(([label, ...rates]) => [label, ...rates.map(gigabytes)]),
  );
}

/** Rows of [what, ratio]. A ratio to something that was not measured is NaN, and is left out. */
export function ratioTable(title, rows) {
  const measured = rows.filter(([, ratio]) => Number.isFinite(ratio));
  return measured.length > 0
    ? table(
        [title, 'Ratio'],
        measured.map(([what, ratio]) => [what, times(ratio)]),
      )
    : '';
}
