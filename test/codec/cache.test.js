import { expect, test } from 'vitest';
import { Cache } from '../../bindings/codec/cache.js';
import { indices } from '../support/shards.js';

/** The keys whose values had to be made. */
function missesOf(keys, weight) {
  const cache = new Cache();
  const made = [];
  for (const key of keys.map(String)) {
    const value = cache.get(key, () => made.push(key) && { key, weight });
    expect(value.key).toBe(key);
  }
  return made.join('');
}

test('a light value is cached from its second use, and a heavy one from its first', () => {
  expect(missesOf([...'aabababa'], 1)).toBe('ab');
  expect(missesOf([...'abcabcabc'], 1)).toBe('abcab');
  expect(missesOf([...'abcabcabc'], 2 ** 20)).toBe('abc');
});

test('values used once do not evict those in use', () => {
  expect(missesOf(['a', 'a', ...indices(5000), 'a'], 1)).toMatch(/^a\d+$/);
});

test('over the weight limit, the least recently used value is evicted, but never the newest', () => {
  expect(missesOf([...'abacab'], 2 ** 24)).toBe('abcb');
  expect(missesOf([...'aabb'], 2 ** 30)).toBe('ab');
});
