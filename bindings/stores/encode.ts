import type { Codec } from '../codec/codec.js';
import { cachedCode } from '../codec/compiled-cache.js';
import type { Code } from '../codes/code.js';
import type { CodeParameters } from '../codes/registry.js';
import type { ByteStream } from '../io/types.js';
import { groupBy, range } from '../lists.js';
import { splitWithThreads } from '../shards/split.js';
import { checkFlag, checkInteger } from '../validate.js';
import { diskFacts, PRIVATE } from './disk.js';
import { checkName, markerName } from './names.js';
import { checkThreads, Operation, type StoresOptions, type ThreadOptions } from './operation.js';
import { checkSpread } from './placement/placement.js';
import { spreadOf } from './placement/spread.js';
import type { EncodeReport } from './reports.js';
import type { Store } from './store.js';
import { Publication } from './writing/publication.js';
import { type NewSet, type Reservation, refuseSharedFiles, reserveNames } from './writing/reservation.js';

const KEYS = ['name', 'overwrite', 'allowMissing', 'pieceSize', 'threads', 'mode'];

export interface EncodeOptions extends StoresOptions, ThreadOptions {
  /** The shards are called NAME.00.shard and so on. */
  name: string;
  /** Replace the shards of that name that are there. The old set stays whole until the new one is. */
  overwrite?: boolean;
  /** How many shards may stay unwritten because their stores fail. Default: 0. */
  allowMissing?: number;
  pieceSize?: number;
  /** The most that the shards' permissions may allow. Default: a `fileSource`'s own. A secret's are 0o600. */
  mode?: number;
}

/** Claims a name for each shard. The stores that fail are left out. */
async function reserveAll(operation: Operation, code: Code, set: NewSet): Promise<Reservation[]> {
  const { places } = operation;
  const byStore = [...groupBy(range(0, code.n), (index) => places[index % places.length].client)];
  if (places.length > 1) {
    const names = byStore.map(([client]) => client.name);
    checkSpread(
      code,
      byStore.map(([, indices]) => indices),
      names,
    );
  }
  // Stores beyond the n-th get no shard, but may hold those of an older set.
  const indicesAt = new Map(byStore);
  const reservations = await Promise.all(
    operation.clients.map((client) =>
      reserveNames(operation, client, indicesAt.get(client) ?? [], set).catch((error) => {
        client.recordFailure(error);
        return [];
      }),
    ),
  );
  refuseSharedFiles(reservations.flat().flatMap(({ destinations }) => destinations));
  return reservations.flat();
}

function sizeHint(input: unknown, { piecesPerShard, dataPieces }: Code): number | undefined {
  const { size, byteLength = size } = Object(input);
  return Number.isSafeInteger(byteLength) ? Math.ceil((byteLength * piecesPerShard) / dataPieces) : undefined;
}

/** Encodes a stream into stores, in constant memory. Of m stores, shard i goes to store i mod m. */
export function encodeToStores(
  input: ByteStream,
  stores: readonly Store[],
  code: CodeParameters | Codec,
  options: EncodeOptions,
): Promise<EncodeReport> {
  return Operation.run(stores, options, KEYS, async (operation) => {
    const name = checkName(options.name);
    const overwrite = checkFlag('overwrite', options.overwrite);
    const allowMissing = checkInteger('allowMissing', options.allowMissing ?? 0, 0);
    const threads = checkThreads(options);
    const algebra = cachedCode(code, options.engine).code;
    const { mode: usualMode = 0o666, checkUnchanged } = diskFacts(input);
    const mode =
      checkInteger('mode', options.mode ?? usualMode, 0, 0o777) & (algebra.secrecy ? PRIVATE : 0o777);

    const reservations = await reserveAll(operation, algebra, { name, n: algebra.n, overwrite, input });
    const publication = new Publication(operation, algebra, reservations, allowMissing);
    const { uploads } = publication;
    const info = await (async () => {
      const sinks = await publication.open({ mode, sizeHint: sizeHint(input, algebra) });
      const outputs = publication.missing().length === 0 ? uploads.map(({ sink }) => sink) : [];
      const runThreads = diskFacts(outputs[0]).threads?.('encode', threads, [input], outputs);
      const jobOptions = { ...operation.jobOptions, pieceSize: options.pieceSize };
      const encoded = await splitWithThreads(runThreads, input, sinks, code, jobOptions);
      await checkUnchanged?.();
      await publication.commit(markerName(name, encoded.set));
      return encoded;
    })().catch(async (reason) => {
      await publication.undo(reason);
      throw reason;
    });

    const missing = publication.missing();
    const written = uploads.filter(({ failure }) => !failure).map(({ to }) => to);
    const leftover = await publication.tidy(info.set);
    if (leftover && allowMissing === 0) throw leftover;
    const held = written.map(({ home, index }) => ({ client: home, index }));
    return {
      ...info,
      files: written.map(({ path }) => path),
      missing,
      removed: publication.removed.sort(),
      ...spreadOf(algebra, operation.clients, held),
    };
  });
}
