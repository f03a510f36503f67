// Recognises the marks that a copy in text mode leaves on a shard file.
import { fromHex, holdsAt } from '../../../bytes.js';

const [CR, LF] = [0x0d, 0x0a];
const TO_CRLF = 'LF became CRLF';
/** So many lines that all end in CRLF are no accident: by chance, one LF in 256 follows a CR. */
const MIN_LINES = 4;

/** What each kind of conversion makes of a label's magic bytes, 89 53 4D 4E 44 0D 0A 1A. */
const MANGLED_MAGIC = [
  ['89534d4e440d0d0a1a', TO_CRLF],
  ['89534d4e440a1a', 'CRLF became LF'],
  ['89534d4e440d0d1a', 'LF became CR'],
  ['89534d4e440a0a1a', 'CR became LF'],
  ['09534d4e44', 'the top bit of each byte was dropped'],
  ['efbfbd534d4e44', 'it was read as UTF-8'],
  ['3f534d4e44', 'bytes beyond ASCII were replaced'],
  ['c289534d4e44', 'it was converted to UTF-8'],
  ['e280b0534d4e44', 'it was converted to UTF-8'],
];

const explain = (change: string): string => `it was copied in text mode (${change}); copy it again as binary`;

/** The message for a file with no valid header, if its first bytes are converted magic bytes. */
export function textModeOfMagic(front: Uint8Array): string | undefined {
  const change = MANGLED_MAGIC.find(([magic]) => holdsAt(front, 0, fromHex(magic)))?.[1];
  return change && explain(change);
}

/** The message for a file whose every LF follows a CR. Some tools leave a CRLF as it is, and so keep the magic bytes. */
export function textModeOfLines(bytes: Uint8Array): string | undefined {
  let lines = 0;
  for (let at = bytes.indexOf(LF, 1); at > 0; at = bytes.indexOf(LF, at + 1), lines++) {
    if (bytes[at - 1] !== CR) return undefined;
  }
  return lines >= MIN_LINES ? explain(TO_CRLF) : undefined;
}
