import type { ListOptions } from '../store.js';

/** The longest prefix of all the names that a listing asks for, for stores that can filter only by prefix. */
export function prefixCovering({ prefix, names = [] }: ListOptions): string {
  // The prefix is shortened by code points, because half of a surrogate pair cannot be sent.
  const common = [...(prefix ?? names[0] ?? '')];
  for (const name of names) while (!name.startsWith(common.join(''))) common.pop();
  return common.join('');
}
