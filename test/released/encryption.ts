// A program that uses encrypted sets. It must compile against every later release.
import * as s from 'shardmend';
import * as stores from 'shardmend/stores';

export async function shardFiles(data: Uint8Array, key: Uint8Array): Promise<boolean> {
  const writing: s.EncryptOptions = { encrypt: true, key };
  const reading: s.KeyOptions = { key };
  const opening: s.OpenShardsOptions = reading;
  const files = await s.split(data, { code: 'rs', n: 5, k: 3 }, writing);
  await s.join(files, reading);
  const { encrypted, keyRequired, sources } = (await s.openShards(files, opening)).report();
  return encrypted && keyRequired === true && sources.some(({ damage }) => damage[0]?.kind === 'tampered');
}

export async function overStores(places: stores.Store[], sink: s.Sink, key: Uint8Array, newKey: Uint8Array) {
  const code = { code: 'rs', n: 5, k: 3 } as const;
  const written = await stores.encodeToStores(key, places, code, { name: 'f', encrypt: true, key });
  const read = await stores.decodeFromStores(places, sink, { key });
  (await stores.openFromStores(places, { key })).close();
  await stores.reshapeStores(places, code, { key, newKey, encrypt: true });
  const toDecrypt: number | undefined = written.storesToDecrypt;
  return { toDecrypt, tampered: read.stores.filter(({ tampered }) => tampered) };
}

export const CODES: s.ShardErrorCode[] = ['KEY_REQUIRED', 'AUTHENTICATION_FAILED'];
