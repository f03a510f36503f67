// The id of a set, and the time that it may carry. docs/format.md gives the bytes.
import { fillRandom, fromHex, toHex } from '../bytes.js';
import { SET_ID_BYTES } from './label.js';

/** Where the fields of an id with a time start. The random bytes come first, so short prefixes stay distinct. */
const TIME = 8;
const CHECK = 14;
/** The first millisecond of 2026 and the last of 2200, in UTC. */
const EARLIEST = 1_767_225_600_000;
const LATEST = 7_289_654_399_999;

/** The two check bytes for the rest of an id, in hexadecimal. This is CRC-16/IBM-3740, also called CCITT-FALSE. */
function checkOf(randomAndTime: string): string {
  let crc = 0xffff;
  for (const byte of fromHex(randomAndTime)) {
    crc ^= byte << 8;
    for (let bit = 0; bit < 8; bit++) crc = ((crc << 1) ^ (crc & 0x8000 ? 0x1021 : 0)) & 0xffff;
  }
  return crc.toString(16).padStart(4, '0');
}

/** An id with no time. */
export function randomSetId(): string {
  return toHex(fillRandom(new Uint8Array(SET_ID_BYTES)));
}

/** The time in a set's id, in milliseconds since 1970, or `undefined` if the id has none. */
export function timeOfSet(id: string): number | undefined {
  const time = Number.parseInt(id.slice(2 * TIME, 2 * CHECK), 16);
  const valid = time >= EARLIEST && time <= LATEST && id.slice(2 * CHECK) === checkOf(id.slice(0, 2 * CHECK));
  return valid ? time : undefined;
}

/** The `created` field of a report, to be spread into it. The field is absent if the id has no time. */
export function createdField(id: string): { created?: string } {
  const time = timeOfSet(id);
  return time === undefined ? {} : { created: new Date(time).toISOString() };
}

/**
 * The id for a set that is written to stores. Its time is later than that of every set in `replaced`, whatever
 * the clock says. If neither the clock nor those sets give a time in the valid range, the id has no time: readers
 * then refuse to choose between versions, where an invented time could make them choose the wrong one.
 */
export function newSetId(replaced: Iterable<string> = [], now = Date.now()): string {
  let time = now <= LATEST ? now : 0;
  for (const id of replaced) time = Math.max(time, (timeOfSet(id) ?? 0) + 1);
  const random = randomSetId();
  if (time < EARLIEST || time > LATEST) return random;
  const randomAndTime = random.slice(0, 2 * TIME) + time.toString(16).padStart(2 * (CHECK - TIME), '0');
  return randomAndTime + checkOf(randomAndTime);
}
