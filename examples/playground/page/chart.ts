import { element } from './dom.js';

export interface Bar {
  value: number;
  text: string;
  /** Whether this is the row that the others are compared with. It is drawn in grey. */
  baseline?: boolean;
}

interface ChartRow {
  label: string;
  bars: Bar[];
}

/** A bar chart that is a table underneath, so screen readers get its figures. All bars share one scale. */
export function barChart(title: string, rows: ChartRow[], headings?: string[]): HTMLTableElement {
  const longest = Math.max(...rows.flatMap(({ bars }) => bars.map(({ value }) => value)));
  const cell = ({ value, text, baseline }: Bar) => {
    const bar = element('span', { className: baseline ? 'bar baseline' : 'bar' }, text);
    bar.style.setProperty('--share', String(value / longest));
    return element('td', {}, bar);
  };
  const body = rows.map(({ label, bars }) =>
    element('tr', {}, element('th', { scope: 'row' }, label), ...bars.map(cell)),
  );
  const table = element('table', { className: headings ? '' : 'headline' }, element('caption', {}, title));
  if (headings) {
    const cells = headings.map((heading) => element('th', { scope: 'col' }, heading));
    table.append(element('thead', {}, element('tr', {}, ...cells)));
  }
  table.append(element('tbody', {}, ...body));
  return table;
}
