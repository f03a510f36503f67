// Text files as users hand them over: UTF-8 or UTF-16, with or without a byte order mark.
import { textOf, viewOf } from '../bytes.js';

/** Decodes UTF-8 without `TextDecoder`, which some runtimes lack. Bytes that are not UTF-8 become U+FFFD. */
function decodeUtf8(bytes: Uint8Array): string {
  return textOf(bytes).replace(/[\x80-\xff]+/g, (run) => {
    try {
      return decodeURIComponent(Array.from(run, (byte) => `%${byte.charCodeAt(0).toString(16)}`).join(''));
    } catch {
      return '\ufffd';
    }
  });
}

/**
 * Decodes UTF-8 or UTF-16. The text must start with an ASCII character or a byte order mark, because the first two
 * bytes tell the encoding. A byte order mark is kept in the result.
 */
export function decodeText(bytes: Uint8Array): string {
  const [first, second] = bytes;
  const littleEndian = first === 0xff || second === 0;
  if (!littleEndian && first !== 0xfe && first !== 0) return decodeUtf8(bytes);
  const view = viewOf(bytes);
  const units = new Uint16Array(bytes.length >> 1).map((_, at) => view.getUint16(2 * at, littleEndian));
  return textOf(units) + (bytes.length % 2 === 0 ? '' : '\ufffd');
}
