import { expect, test, vi } from 'vitest';
import { smallBytes } from '../../bindings/bytes.js';
import { join, split } from '../../bindings/index.js';

test('the end of a share that was cut short is not left in shared memory', async () => {
  vi.spyOn(crypto, 'getRandomValues').mockImplementation((bytes) => bytes.fill(0xa7));
  const files = await split(new Uint8Array(20_000).fill(0x5c), { code: 'ramp', n: 4, k: 2 });
  const cut = files[0].slice(0, 3000);
  await join([cut, ...files.slice(1)]);
  expect(Buffer.from(smallBytes(1).buffer).includes(cut.subarray(-64))).toBe(false);
});
