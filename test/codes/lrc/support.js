import { expect } from 'vitest';
import { echelon } from '../../support/naive-field.js';
import { expectBytes, lose } from '../../support/shards.js';

export const rankOf = (rows, kept) => echelon(kept.map((index) => rows[index])).length;

/** Whether these losses decode. Data that comes back must be right, and a refusal must be a clear one. */
export function survives(codec, shards, data, lost) {
  let decoded;
  try {
    decoded = codec.decode(lose(shards, lost), data.length);
  } catch (error) {
    expect(error.code).toBe(codec.n - lost.length < codec.k ? 'TOO_FEW_SHARDS' : 'UNDECODABLE');
    return false;
  }
  expectBytes(decoded, data);
  return true;
}
