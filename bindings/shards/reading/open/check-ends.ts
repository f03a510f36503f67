import { sameBytes } from '../../../bytes.js';
import type { Layout, StripeExtent } from '../../../format/layout.js';
import type { Attempt } from '../../../io/attempt.js';
import type { Damage } from '../../reports.js';
import { type DamageLedger, describeShift } from '../damage-ledger.js';
import type { FileLabels } from './file-labels.js';
import type { ShardCopy } from './shard-copy.js';

/** Notes what is wrong with a file outside its stripes: its size, its labels and its end mark. */
export async function checkEnds(
  attempt: Attempt,
  { layout, last, ledger }: { layout: Layout; last: StripeExtent; ledger: DamageLedger },
  { header, trailer, textMode }: FileLabels,
  { file, index, shift, trailerShift = shift, spliced }: ShardCopy,
): Promise<void> {
  const { size } = file;
  const { labelSize } = layout;
  const end = last.end + labelSize + shift;
  const note = (kind: Damage['kind'], offset: number, length: number, message: string): void =>
    ledger.note(file, { kind, offset, length, message });
  const compare = async (what: string, at: number, expected: Uint8Array): Promise<void> => {
    if (at < 0 || at + expected.length > size) return;
    const found = await file.read(attempt, at, at + expected.length);
    if (found.length === 0)
      note('unreadable', at, expected.length, `the ${what} cannot be read (${file.readError})`);
    else if (!sameBytes(found, expected)) note('trailer', at, expected.length, `the ${what} is damaged`);
    // In a file that has lost or gained bytes, these may be part of a secret's share.
    found.fill(0);
  };

  if (textMode) note('header', 0, size, textMode);
  if (spliced) {
    const { kind, what } = describeShift(trailerShift - shift);
    note(kind, labelSize, Math.max(0, size - 2 * labelSize), `${what} between its header and trailer`);
    return;
  }
  if (shift < 0) note('truncated', 0, 0, `the first ${-shift} bytes are missing`);
  else if (shift > 0) note('extra-bytes', 0, shift, `${shift} extra bytes come before the shard`);
  else if (!header) note('header', 0, labelSize, 'the header is damaged');
  if (size < end) note('truncated', size, end - size, `it is cut off, ${end - size} bytes short`);
  if (size > end) note('extra-bytes', end, size - end, `it is ${size - end} bytes too long`);

  await compare('end mark', layout.boundary(last.number) + shift, layout.endMark(index, last.dataEnd));
  if (trailer?.end === end && trailer.index === index) return;
  await compare('trailer', end - labelSize, layout.label('trailer', index, last.dataEnd));
}
