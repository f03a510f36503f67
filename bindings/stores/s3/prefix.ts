import type { ListOptions } from '../store.js';

/** What all the names that a listing asks for begin with, for a store that can narrow it by nothing else. */
export function prefixCovering({ prefix, names = [] }: ListOptions): string {
  // By code points: half of a surrogate pair cannot be sent.
  const common = [...(prefix ?? names[0] ?? '')];
  for (const name of names) while (!name.startsWith(common.join(''))) common.pop();
  return common.join('');
}
