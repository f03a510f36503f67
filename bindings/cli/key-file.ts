// Reads the key of an encrypted set from the file that a flag names. No message may quote what the file holds.
import { KEY_BYTES } from '../shards/encryption/options.js';
import type { Arguments, Flag } from './arguments.js';
import { usageError } from './errors.js';
import { inheritedDescriptor, inputName, readWhole } from './inputs.js';

/** Far more than any key file needs. It stops an endless input. */
const READ_LIMIT = 4096;
/** White space, the zero bytes of UTF-16, and the end-of-file mark that some Windows tools append. */
const IGNORED = [0x00, 0x09, 0x0a, 0x0d, 0x1a, 0x20];
const BYTE_ORDER_MARKS = [
  [0xef, 0xbb, 0xbf],
  [0xff, 0xfe],
  [0xfe, 0xff],
];

export const KEY_FILE_FLAG: Flag = {
  value: 'FILE',
  help: 'the key that the set was encrypted with: 64 hexadecimal digits',
};

/** The key, or what is wrong with the file. It works on bytes, because a string could not be wiped. */
function parseKey(bytes: Uint8Array): Uint8Array | string {
  if (bytes.length >= READ_LIMIT) return 'it is far too long';
  const mark = BYTE_ORDER_MARKS.find((mark) => mark.every((byte, at) => bytes[at] === byte));
  const characters = bytes.subarray(mark?.length).filter((byte) => !IGNORED.includes(byte));
  const digitOf = (byte: number): number => Number.parseInt(String.fromCharCode(byte), 16);
  try {
    if (characters.some((byte) => Number.isNaN(digitOf(byte)))) return 'it has other characters';
    if (characters.length !== 2 * KEY_BYTES) return `it has ${characters.length}`;
    const key = new Uint8Array(KEY_BYTES).map(
      (_, at) => 16 * digitOf(characters[2 * at]) + digitOf(characters[2 * at + 1]),
    );
    return key.some((byte) => byte !== 0) ? key : 'it has only zeros';
  } finally {
    characters.fill(0);
  }
}

/** The key in the file that `flag` names, if the flag is given. The key is wiped when the process exits. */
export async function keyFromFile(given: Arguments, flag = 'key-file'): Promise<Uint8Array | undefined> {
  const path = given.text(flag);
  if (path === undefined) return undefined;
  if (/^[0-9a-f]{64}$/i.test(path))
    throw usageError(`--${flag} takes the name of a file, and not the key itself`);
  const readsStandardInput = (name: string): boolean => inheritedDescriptor(name, 0) === 0;
  const others = given.has('from-command') ? [] : [...given.operands, ...given.texts('stores')];
  if (readsStandardInput(path) && others.some(readsStandardInput)) {
    throw usageError(`--${flag} and another input cannot both come from standard input`);
  }
  const { bytes } = await readWhole(path, READ_LIMIT);
  const key = parseKey(bytes);
  bytes.fill(0);
  if (typeof key === 'string') {
    throw usageError(
      `${inputName(path)} must hold a key of ${2 * KEY_BYTES} hexadecimal digits, but ${key}; "openssl rand -hex ${KEY_BYTES}" makes one`,
    );
  }
  process.once('exit', () => key.fill(0));
  return key;
}
