// Writes one new set into stores. `encodeToStores` and `reshapeStores` both end here.
import type { Codec } from '../../codec/codec.js';
import { cachedCode } from '../../codec/compiled-cache.js';
import type { Code } from '../../codes/code.js';
import type { CodeParameters } from '../../codes/registry.js';
import type { SetInfo } from '../../format/info.js';
import { newSetId } from '../../format/set-id.js';
import type { ByteStream, StreamOptions } from '../../io/types.js';
import { groupBy, range } from '../../lists.js';
import { splitWithThreads } from '../../shards/split.js';
import type { StoreClient } from '../client.js';
import { diskFacts, PRIVATE } from '../disk.js';
import { markerName } from '../names.js';
import type { Operation } from '../operation.js';
import { checkSpread } from '../placement/placement.js';
import { spreadOf, storesToDecryptField } from '../placement/spread.js';
import type { EncodeReport } from '../reports.js';
import { Predecessors } from './predecessors.js';
import { Publication } from './publication.js';
import { type NewSet, type Reservation, refuseSharedFiles, reserveNames } from './reservation.js';
import { withoutUnmounted } from './unmounted.js';

/** A set to write. Its values have been checked, apart from `code` and `pieceSize`. */
export interface WriteRequest extends Omit<NewSet, 'n'> {
  readonly input: ByteStream;
  readonly code: CodeParameters | Codec;
  /** Shard i goes to the store at position i mod the length. One store may stand at several positions. */
  readonly stores: readonly StoreClient[];
  readonly allowMissing: number;
  readonly encrypt: boolean;
  readonly key: Uint8Array | undefined;
  readonly pieceSize: number | undefined;
  readonly threads?: number;
  readonly onProgress: StreamOptions['onProgress'];
  /** The most that the shards' permissions may allow. */
  readonly mode: number;
  /** Whether an input of no bytes may be the trace of a failure, and so must not replace data. */
  readonly distrustEmpty?: boolean;
  /** The ids of sets that the new one must be later than, beside those of its name in `stores`. */
  readonly laterThan?: readonly string[];
  /** Called once all the input is read. Nothing is published if it rejects. */
  confirmInput?(): Promise<unknown>;
}

/** The length of an input, if it states one. */
export function lengthOf(input: unknown): number | undefined {
  const { size, byteLength = size } = Object(input);
  return Number.isSafeInteger(byteLength) ? byteLength : undefined;
}

/** Checks the placement, and reserves a name for each shard. A store that fails gets no reservation. */
async function reserveAll(
  operation: Operation,
  code: Code,
  request: WriteRequest,
): Promise<readonly Reservation[]> {
  const { stores } = request;
  const indicesAt = groupBy(range(0, code.n), (index) => stores[index % stores.length]);
  if (stores.length > 1) {
    const names = [...indicesAt.keys()].map(({ name }) => name);
    checkSpread(code, [...indicesAt.values()], names, request.encrypt && !request.key);
  }
  // Stores beyond the n-th get no shard, but may hold those of an older set.
  const attempts = [...new Set(stores)].map((client) =>
    reserveNames(operation, client, indicesAt.get(client) ?? [], { ...request, n: code.n }).catch((error) => {
      client.recordFailure(error);
      return [];
    }),
  );
  const reservations = (await Promise.all(attempts)).flat();
  refuseSharedFiles(reservations.flatMap(({ destinations }) => destinations));
  for (const { client, exists } of reservations) if (!exists) client.forgetFailure();
  return withoutUnmounted(operation, code, reservations);
}

/** Encodes the input into the publication's files, which stay invisible. */
async function encodeInto(
  operation: Operation,
  publication: Publication,
  code: Code,
  request: WriteRequest,
  id: string,
): Promise<SetInfo> {
  const { input, threads, pieceSize, onProgress, encrypt, key } = request;
  const length = lengthOf(input);
  const sinks = await publication.open({
    mode: code.secrecy || (encrypt && !key) ? request.mode & PRIVATE : request.mode,
    sizeHint: length && Math.ceil((length * code.piecesPerShard) / code.dataPieces),
  });
  const outputs = publication.missing().length === 0 ? publication.uploads.map(({ sink }) => sink) : [];
  const runThreads = diskFacts(outputs[0]).threads?.('encode', threads, [input], outputs);
  const options = { ...operation.jobOptions, pieceSize, onProgress, encrypt, key };
  const rangesOnly = request.stores.slice(0, code.n).some(({ local, store }) => !local && !store.canAssist);
  return splitWithThreads(runThreads, input, sinks, request.code, options, { set: id, rangesOnly });
}

/** Writes a set, and then deletes those that it replaces. On a failure before that, the stores stay as they were. */
export async function writeSet(operation: Operation, request: WriteRequest): Promise<EncodeReport> {
  const { name, allowMissing, laterThan = [] } = request;
  const { code } = cachedCode(request.code, operation.jobOptions.engine);
  const clients = [...new Set(request.stores)];
  const reservations = await reserveAll(operation, code, request);
  const predecessors = new Predecessors(name, reservations);
  const id = newSetId([...predecessors.sets.keys(), ...laterThan]);
  const publication = new Publication({ operation, code, clients, reservations, predecessors, allowMissing });

  let info: SetInfo;
  try {
    info = await encodeInto(operation, publication, code, request, id);
    await request.confirmInput?.();
    if (request.distrustEmpty && info.byteLength === 0) {
      predecessors.refuseEmptyStream(reservations.length < clients.length);
    }
    await publication.prepare();
    await predecessors.refuseNewcomers(operation);
    await publication.commit(markerName(name, id));
  } catch (reason) {
    await publication.rollBack(reason);
    throw reason;
  }

  const missing = publication.missing();
  const written = publication.working();
  await publication.cleanUp(id);
  const held = written.map(({ listedBy, index }) => ({ client: listedBy, index }));
  const receivers = new Set(held.map(({ client }) => client));
  const lessProtected = [...predecessors.sets.values()].some(
    ({ encrypted, keyRequired }) => (encrypted && !info.encrypted) || (keyRequired && !info.keyRequired),
  );
  return {
    ...info,
    ...(lessProtected && { lessProtected }),
    files: written.map(({ path }) => path),
    missing,
    removed: publication.removed.sort(),
    directoriesMade: reservations.flatMap(({ client, exists }) =>
      !exists && receivers.has(client) ? client.name : [],
    ),
    ...spreadOf(code, clients, held),
    ...storesToDecryptField(code, info, held),
  };
}
