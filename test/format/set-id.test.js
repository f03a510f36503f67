import { expect, test } from 'vitest';
import { createdField, newSetId, timeOfSet } from '../../bindings/format/set-id.js';

const NOON = Date.UTC(2027, 2, 4, 12);

test('an id holds its time as the format says', () => {
  // The check bytes are those of Python's binascii.crc_hqx(bytes, 0xffff).
  expect(createdField('0123456789abcdef01a410694a002c5d')).toEqual({ created: '2027-03-04T12:00:00.000Z' });
  expect(timeOfSet(newSetId([], NOON))).toBe(NOON);
  expect(newSetId([], NOON).slice(0, 16)).not.toBe(newSetId([], NOON).slice(0, 16));
});

test('an id with any digit changed has no time', () => {
  const id = newSetId([], NOON);
  for (let at = 0; at < id.length; at++) {
    const changed = id.slice(0, at) + (id[at] === '0' ? '1' : '0') + id.slice(at + 1);
    expect(createdField(changed)).toEqual({});
  }
});

test('a set is later than those it replaces, whatever the clock says', () => {
  const replaced = [newSetId([], NOON - 5), newSetId([], NOON), '0'.repeat(32)];
  for (const now of [0, NOON - 1000, NOON, Date.UTC(2300, 0)]) {
    expect(timeOfSet(newSetId(replaced, now))).toBe(NOON + 1);
  }
  expect(timeOfSet(newSetId(replaced, NOON + 7))).toBe(NOON + 7);
});

test('only the years 2026 to 2200 give a time', () => {
  const [first, last] = [Date.UTC(2026, 0), Date.UTC(2201, 0) - 1];
  const times = [first - 1, first, last, last + 1].map((now) => timeOfSet(newSetId([], now)));
  expect(times).toEqual([undefined, first, last, undefined]);
  expect(timeOfSet(newSetId([newSetId([], last)], NOON))).toBeUndefined();
});
