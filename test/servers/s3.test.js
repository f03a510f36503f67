// Against Ceph's S3 gateway, which checks signatures. All in one file, so that it starts once.
import { describe, expect, test } from 'vitest';
import { httpStore, s3Store } from '../../bindings/stores/index.js';
import { seeded } from '../support/random.js';
import { failure, indices } from '../support/shards.js';
import { expectFile, expectStoreContract, MIB, namesIn, ODD_NAMES, put } from './contract.js';
import { useCeph } from './real.js';

const ceph = useCeph();
const ODD = `it's "a" $HOME %41+é`;

const storeIn = (bucket, prefix, options) =>
  s3Store({ endpoint: ceph.endpoint, credentials: ceph.credentials, bucket, prefix, ...options });
const unfinishedIn = async (bucket) =>
  (await ceph.admin(`${bucket}?uploads`)).match(/<Upload>/g)?.length ?? 0;

describe('the store', () => {
  test('does what a store must, and leaves no upload unfinished', async () => {
    const bucket = await ceph.bucket();
    await expectStoreContract(storeIn(bucket, `${ODD}/x`), seeded(1).bytes(11 * MIB));
    expect(await unfinishedIn(bucket)).toBe(0);
  });

  test('clears away the upload of a killed run', async () => {
    const bucket = await ceph.bucket();
    const store = storeIn(bucket, ODD);
    for (const name of ODD_NAMES) {
      const killed = store.write(name);
      await killed.write(Buffer.from('lost'));
      await killed.prepare();
      expect(await unfinishedIn(bucket)).toBe(1);
      await put(store, name, Buffer.from('kept'));
      expect(await unfinishedIn(bucket), name).toBe(0);
    }
  });

  test('lists past 1,000 keys', async () => {
    const store = storeIn(await ceph.bucket(), ODD);
    const names = indices(1010).map((at) => `${ODD} ${at}`);
    await Promise.all(
      indices(10).map(async (first) => {
        for (let at = first; at < names.length; at += 10)
          await store.write(names[at], { replace: true }).close();
      }),
    );
    expect(await namesIn(store)).toEqual(names.sort());
  });

  test.each(['in parts+é', '%41'])('renames a large object under %s', async (prefix) => {
    const store = storeIn(await ceph.bucket(), prefix);
    const data = seeded(2).bytes(129 * MIB);
    await put(store, 'a+b', data);
    await store.rename('a+b', 'c d');
    await expectFile(store, 'c d', data);
    await store.remove('c d');
    expect(await namesIn(store)).toEqual([]);
  });

  test('names a wrong key and a missing bucket', async () => {
    const credentials = { ...ceph.credentials, secretAccessKey: 'wrong-secret' };
    const denied = await failure(storeIn(await ceph.bucket(), 'p', { credentials }).list);
    expect(denied).toMatchObject({
      code: 'DENIED',
      reason: 'cannot list it: HTTP 403 SignatureDoesNotMatch',
    });
    await expect(storeIn('missing').list()).rejects.toMatchObject({ code: 'NOT_FOUND' });
    await expect(put(storeIn('missing'), 'f', Buffer.from('x'))).rejects.toMatchObject({ code: 'NOT_FOUND' });
  });

  test('is read through a presigned URL', async () => {
    const bucket = await ceph.bucket();
    const data = seeded(3).bytes(1000);
    await put(storeIn(bucket), 'f', data);
    const { url } = await ceph.client.sign(`${ceph.endpoint}/${bucket}/f`, { aws: { signQuery: true } });
    await expectFile(httpStore(url), 'f', data);
  });
});
