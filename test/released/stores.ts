// Written against the released declarations, and compiled by api.test.js. Add to it; never change it.
import type { ByteSink, Damage, ShardFilePlan } from 'shardmend';
import * as node from 'shardmend/node';
import * as s from 'shardmend/stores';

/** Users implement these interfaces too, so none may gain a member that is required. */
export function ownStores(bytes: Uint8Array, damage: Damage[]): s.Store[] {
  const least: s.StoreFile = { name: 'a', size: 1, read: () => bytes };
  const most: s.StoreFile = {
    name: 'b',
    size: 1,
    mode: 0o600,
    problem: 'it is a folder',
    read: (offset, length, options?: s.CallOptions) =>
      s.withRetries(async () => bytes.subarray(offset, offset + length), options),
    readInto: (_, targets, options) => (targets.length > 0 ? options?.onActivity?.() : undefined),
    scan: async () => damage,
    assist: (plan, options) => new Blob([plan.set, `${options?.allowDisclosure}`]),
    close() {},
  };
  const staged: s.StagedSink = { write() {}, prepare() {}, close() {}, abort() {} };
  const traffic: s.Traffic = { bytesReceived: 0, bytesSent: 0, requests: 0 };
  const busy: s.StoreErrorOptions = { transient: true, cause: null };
  return [
    { name: 'least', list: () => [least] },
    {
      name: 'most',
      local: false,
      traffic,
      list: async (options?: s.ListOptions) => (options?.prefix || options?.names ? [] : [most]),
      write: (_, options?: s.WriteOptions) =>
        [options?.replace, options?.sizeHint, options?.mode, options?.like?.name, options?.signal].length
          ? staged
          : new WritableStream<Uint8Array>(),
      remove: () => Promise.reject(new s.StoreError('FAILED', 'most', 'it is busy', busy)),
      rename: (from, to) => [from, to],
      locate: (name) => name,
      close() {},
    },
  ];
}

export function givenStores(credentials: s.S3Credentials): s.Store[] {
  const http: s.HttpStoreOptions = { headers: { a: 'b' }, name: 'web', fetch };
  const s3: s.S3StoreOptions = { bucket: 'b', prefix: 'p', endpoint: 'e', region: 'r', credentials, fetch };
  const fromUrl: node.S3UrlOptions = { env: { AWS_REGION: 'r' }, fetch };
  const ssh: node.SshStoreOptions = { command: 'ssh' };
  return [
    s.httpStore(new URL('http://127.0.0.1/a.shard'), http),
    s.s3Store(s3),
    s.s3Store({
      bucket: 'b',
      name: 'n',
      partSize: 2 ** 23,
      credentials: async () => ({ accessKeyId: 'a', secretAccessKey: 's', sessionToken: 't' }),
    }),
    node.s3StoreFromUrl('s3://b', fromUrl),
    node.sshStore('ssh://host/path', ssh),
    node.directoryStore('folder'),
    node.openStore('folder'),
  ];
}

export async function oneSet(data: Blob, stores: s.Store[], sink: ByteSink): Promise<unknown[]> {
  const options: s.StoresOptions = { timeout: 1, engine: 'js', signal: AbortSignal.timeout(1) };
  const selection: s.StoreSelection = { store: stores[0], files: ['a.shard'] };
  const places = [...stores, selection, ...node.openStores(['folder'])];

  const encoding: s.EncodeOptions = { name: 'a', overwrite: true, allowMissing: 1, pieceSize: 64, mode: 0 };
  const encoded: s.EncodeReport = await s.encodeToStores(
    data,
    stores,
    { code: 'lrc' },
    { ...encoding, threads: 1 },
  );
  const spread: s.Spread = encoded;
  const store: s.StoreReport = spread.stores[0];

  const decoding: s.DecodeOptions = { ...options, set: 'a', offset: 1, length: 1, partial: true, threads: 1 };
  const choose = ({ name, info, secret, files, others }: s.ChosenSet) =>
    [name, info.set, secret, files[0].name, others[0].size].length > 0 ? sink : Promise.resolve(sink);
  const decoded: s.StoresReport = await s.decodeFromStores(places, choose, decoding);
  const skipped: s.Skipped = (await s.decodeFromStores(places, sink)).skipped[0];

  const opening: s.OpenOptions = { set: 'a', timeout: 1 };
  const stored: s.StoredData = await s.openFromStores(places, opening);
  const part: Uint8Array = await stored.read(0, stored.size);

  const verifying: s.StoresVerifyOptions = { ...options, set: 'a' };
  const verified: s.StoresVerifyReport = await s.verifyStores(places, verifying);
  const repairing: s.StoresRepairOptions = {
    scan: true,
    partial: true,
    allowDisclosure: true,
    output: stores[0],
    name: 'b',
    set: 'a',
  };
  const repaired: s.StoresRepairReport = await s.repairStores(places, repairing);
  const written: s.Written = repaired.written[0];
  return [
    [encoded.set, encoded.files, encoded.missing, encoded.removed, store.name, store.shards],
    [store.problem?.code, store.traffic?.requests, spread.storesSurvived, spread.storesSurvivedAtBest],
    [spread.traffic.bytesSent, decoded.name, decoded.gaps, skipped.name, skipped.reason],
    [part, stored.report().missing, stored.close(), verified.recoverable, verified.survivingBytes],
    [repaired.repaired, repaired.unplaced, repaired.failed[0].path, repaired.failed[0].message],
    [written.index, written.path, written.replaced, written.copy, written.keptAs, written.insteadOf],
  ];
}

export async function allSets(stores: s.Store[], plan: ShardFilePlan, payload: Blob): Promise<unknown[]> {
  const [listing]: s.SetListing[] = await s.listSets(stores, { timeout: 1 });
  const watching: s.AllSetsOptions<s.StoresVerifyReport> = { onSet: ({ report, error }) => report ?? error };
  const verified: s.AllSetsReport<s.StoresVerifyReport> = await s.verifyAllSets(stores, watching);
  const repaired: s.AllSetsReport<s.StoresRepairReport> = await s.repairAllSets(stores, { scan: false });
  const into: s.RepairIntoOptions = { name: 'a' };
  return [
    [listing.set, listing.name, listing.spec, listing.n, listing.shards, listing.files],
    [verified.skipped, verified.orphans, verified.traffic, repaired.sets[0].report?.written],
    (await s.repairIntoStore(plan, [payload], stores[0], into)).written,
  ];
}

export const CODES: s.StoreErrorCode[] = [
  'UNREACHABLE',
  'TIMED_OUT',
  'DENIED',
  'NOT_FOUND',
  'EXISTS',
  'FULL',
  'UNREADABLE',
  'FAILED',
];

export function explain(error: unknown): unknown {
  return (
    error instanceof s.StoreError && [
      error.code,
      error.store,
      error.reason,
      error.transient,
      error.unreachable,
    ]
  );
}
