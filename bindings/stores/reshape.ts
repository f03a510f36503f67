// Stores a set's data anew, with another code or in other stores, by decoding straight into an encoder.
import type { Codec } from '../codec/codec.js';
import { cachedCode } from '../codec/compiled-cache.js';
import type { CodeParameters } from '../codes/registry.js';
import { ShardError } from '../errors.js';
import type { KeyOptions } from '../shards/encryption/options.js';
import { checkArray, checkFlag, checkInteger } from '../validate.js';
import { ALL_SETS_KEYS, type AllSetsOptions, DECODING_TASK, forEachSet } from './all-sets.js';
import type { StoreClient } from './client.js';
import { type ChosenSet, chosenSet, decodeSet } from './decode.js';
import { type FoundSet, findSet, type SetOptions } from './finding/found-set.js';
import { checkName, shortId } from './names.js';
import { checkStore, Operation, type Places, type StoresOptions } from './operation.js';
import type { AllSetsReport, EncodeReport, StoresReport } from './reports.js';
import type { Store } from './store.js';
import { StoreError } from './store-error.js';
import { Pipe } from './writing/pipe.js';
import type { Treatment } from './writing/reservation.js';
import { writeSet } from './writing/write-set.js';

const KEYS = [
  'output',
  'overwrite',
  'allowMissing',
  'allowDisclosure',
  'pieceSize',
  'key',
  'encrypt',
  'newKey',
];

/** The code of the new set, or a function that chooses it for each set. `({ info }) => info.spec` keeps the code. */
export type ReshapeCode =
  CodeParameters | Codec | ((set: ChosenSet) => CodeParameters | Codec | Promise<CodeParameters | Codec>);

/** Options of `reshapeStores`. */
export interface ReshapeOptions extends StoresOptions, SetOptions, KeyOptions {
  /** Write the new set to these stores, and leave the original as it is. Default: replace it where it is. */
  output?: readonly Store[];
  /** With `output`, what to call the new set. Default: as the original. */
  name?: string;
  /** Also replace other sets of that name: those in `output`, or those that are newer than a set chosen by id. */
  overwrite?: boolean;
  /** How many new shards may stay unwritten because their stores fail. Default: 0. */
  allowMissing?: number;
  /** Encrypt the new set although the original is plain. An encrypted set always stays encrypted. */
  encrypt?: true;
  /** The 32 bytes of the new set's key. Default: `key`, so a set keeps its key, or stays without one. */
  newKey?: Uint8Array;
  /** Permit a secret to be stored with a code that does not hide it. */
  allowDisclosure?: boolean;
  /** Bytes in a piece of the new set. Default: chosen from the code and the data's length. */
  pieceSize?: number;
}

/** The new set, as `encodeToStores` would report it. */
export interface ReshapeReport extends EncodeReport {
  /** The name of the new set. */
  name: string;
  /** The set that was read, as `decodeFromStores` would report it. */
  original: StoresReport;
}

interface Settings extends Pick<ReshapeOptions, 'name' | 'pieceSize'> {
  readonly code: ReshapeCode;
  readonly stores: readonly StoreClient[];
  readonly inPlace: boolean;
  readonly overwrite: boolean;
  readonly allowMissing: number;
  readonly allowDisclosure: boolean;
  readonly encrypt: boolean;
  /** The key of the new set. */
  readonly key: Uint8Array | undefined;
}

function storesToWrite(operation: Operation, output: ReshapeOptions['output']): StoreClient[] {
  if (output !== undefined) {
    if (checkArray('output', output).length === 0)
      throw new RangeError('output must name at least one store');
    return output.map((store, at) => operation.clientFor(checkStore(`output[${at}]`, store)));
  }
  if (operation.places.some(({ client, files }) => files || !client.writable)) {
    const message =
      'only whole, writable stores can be reshaped in place; give those, or name others with `output`';
    throw new ShardError('UNUSABLE_OUTPUT', message);
  }
  return operation.places.map(({ client }) => client);
}

function checkSettings(operation: Operation, code: ReshapeCode, options: ReshapeOptions): Settings {
  const { output, name, pieceSize } = options;
  if (typeof code !== 'function') cachedCode(code, options.engine);
  if (name !== undefined && output === undefined) throw new TypeError('name applies only with output');
  if ((options.encrypt as unknown) === false) {
    throw new TypeError(
      'encrypt must not be false: to remove encryption, decode the set and encode it again',
    );
  }
  const key = operation.copyKey('newKey', options.newKey) ?? operation.key;
  return {
    code,
    key,
    encrypt: checkFlag('encrypt', options.encrypt) || key !== undefined,
    pieceSize,
    name: name === undefined ? name : checkName(name),
    stores: storesToWrite(operation, output),
    inPlace: output === undefined,
    overwrite: checkFlag('overwrite', options.overwrite),
    allowMissing: checkInteger('allowMissing', options.allowMissing ?? 0, 0),
    allowDisclosure: checkFlag('allowDisclosure', options.allowDisclosure),
  };
}

/** The new set becomes the newest of its name, so it must not be made from an outdated one by accident. */
function refuseOutdated({ versions, info }: FoundSet, { inPlace, overwrite }: Settings): void {
  const { mayHoldNewer, supersededBy } = versions;
  if (mayHoldNewer.length > 0) {
    const reason = `it could not be read and may hold a newer version, which the reshaped set would supersede; bring it back (or create it, if it is new), or give this set's id with \`set\`: ${shortId(info.set)}`;
    throw new StoreError('UNREACHABLE', mayHoldNewer[0], reason);
  }
  if (supersededBy !== undefined && inPlace && !overwrite) {
    const message = `set ${shortId(supersededBy)} has superseded this one; \`overwrite\` replaces it with this older data`;
    throw new ShardError('OUTPUT_EXISTS', message, { set: info.set, supersededBy });
  }
}

async function chooseCode(found: FoundSet, settings: Settings): Promise<CodeParameters | Codec> {
  const code =
    typeof settings.code === 'function' ? await settings.code(chosenSet(found, [])) : settings.code;
  const { secrecy } = cachedCode(code, found.operation.jobOptions.engine).code;
  if (!found.code.secrecy || secrecy || settings.encrypt || settings.allowDisclosure) return code;
  const message =
    'this set is a secret, and the new code would let the stores read it; allowDisclosure permits it';
  throw new ShardError('WOULD_DISCLOSE_SECRET', message, { set: found.info.set });
}

/** Writes the new set while the old one is decoded. It is published only after the decoder has confirmed every byte. */
async function reshapeSet(found: FoundSet, settings: Settings): Promise<ReshapeReport> {
  const { operation, info, members, versions } = found;
  const name = settings.name ?? found.name;
  if (name === undefined) {
    const message =
      "this set's files give it no name; write it elsewhere with `output`, and give it a `name`";
    throw new ShardError('UNUSABLE_OUTPUT', message, { set: info.set });
  }
  refuseOutdated(found, settings);
  const code = await chooseCode(found, settings);
  const ownVersions = [info.set, ...versions.superseded.map(({ set }) => set)];
  const treatmentOf = (id: string | undefined): Treatment => {
    if (id === undefined) return 'keep';
    if (ownVersions.includes(id)) return settings.inPlace ? 'replace' : 'keep';
    return settings.overwrite ? 'replace' : 'refuse';
  };

  const pipe = new Pipe(info.byteLength ?? 0);
  const decoding = decodeSet(found, pipe.sink, {});
  decoding.then(
    () => pipe.close(),
    (reason) => pipe.close(reason),
  );
  try {
    // A set that cannot be decoded at all is refused before anything is written.
    await pipe.readable().catch(() => decoding);
    const written = await writeSet(operation, {
      input: pipe.source,
      code,
      name,
      treatmentOf,
      stores: settings.stores,
      allowMissing: settings.allowMissing,
      // One label is enough: a store that forges its label must not get the data stored in the clear.
      encrypt: settings.encrypt || members.some((member) => member.info?.encrypted),
      key: settings.key,
      pieceSize: settings.pieceSize,
      mode: members.find(({ file }) => file.mode !== undefined)?.file.mode ?? 0o666,
      laterThan: [info.set],
      // The decoder reports the progress of both.
      onProgress: undefined,
      async confirmInput() {
        pipe.close();
        await decoding;
        // Windows cannot rename or delete the old shards while they are open.
        await found.release();
      },
    });
    return { ...written, name, original: await decoding };
  } finally {
    pipe.close();
  }
}

/**
 * Stores one set anew with another code or shape, or in other stores, without a scratch copy. The new set appears
 * only after all of the data has been read and confirmed by its digest, and gets a later time than the original.
 * Without `output`, it is spread over all the stores given, and the original and its older versions are then
 * deleted. Until then the stores need room for both. An encrypted set stays encrypted, and keeps its `key`
 * unless `newKey` is given. The new shards are not read back.
 *
 * @param stores The stores that hold the set. Without `output`, include those that it is to grow into.
 * @param code The code of the new set.
 * @throws {ShardError} As `decodeFromStores` and `encodeToStores` do. `WOULD_DISCLOSE_SECRET` if the new code does
 *   not hide a secret. `UNUSABLE_OUTPUT` if the set has no name, or there is no `output` and a store is read-only.
 * @throws {StoreError} As `encodeToStores` does. `UNREACHABLE` if a store that may hold a newer version is away.
 * @example
 * ```js
 * import { directoryStore } from 'shardmend/node';
 * import { encodeToStores, reshapeStores } from 'shardmend/stores';
 *
 * const stores = ['a', 'b', 'c', 'd', 'e', 'f'].map(directoryStore);
 * await encodeToStores(new Blob(['notes']), stores.slice(0, 4), { code: 'rs', n: 4, k: 3 }, { name: 'notes' });
 * const report = await reshapeStores(stores, { code: 'rs', n: 6, k: 4 });
 * console.log(report.storesSurvived); // 2
 * ```
 */
export function reshapeStores(
  stores: Places,
  code: ReshapeCode,
  options: ReshapeOptions = {},
): Promise<ReshapeReport> {
  return Operation.run(stores, options, ['set', 'name', ...KEYS], async (operation) => {
    const settings = checkSettings(operation, code, options);
    return reshapeSet(await findSet(operation, options.set, { readsData: true }), settings);
  });
}

/**
 * Runs `reshapeStores` on every set that is not superseded. It carries on past a set that fails, which stays as it
 * was and has an `error` in the report. Sets in `unchecked` and `orphans` were not reshaped.
 *
 * @param stores The stores that hold the sets. Without `output`, include those that they are to grow into.
 * @param code The code of the new sets.
 * @throws {ShardError} `NOT_A_SHARD` if there are no shard files.
 * @throws {StoreError} If no store can be listed.
 */
export function reshapeAllSets(
  stores: Places,
  code: ReshapeCode,
  options: AllSetsOptions<ReshapeReport> & Omit<ReshapeOptions, 'set' | 'name'> = {},
): Promise<AllSetsReport<ReshapeReport>> {
  return Operation.run(stores, options, [...ALL_SETS_KEYS, ...KEYS], async (operation) => {
    const settings = checkSettings(operation, code, options);
    // Sets take turns until one is written, which creates any new directories. A set that is being published lacks
    // shards for a moment, and another would take that for a sign that those directories are unmounted disks.
    let oneWritten = Promise.resolve(false);
    const directoriesMade = new Set<string>();
    const run = async (found: FoundSet): Promise<ReshapeReport> => {
      const before = oneWritten;
      const reshaping = before.then(() => reshapeSet(found, settings));
      oneWritten = before.then((done) => done || reshaping.then(Boolean, () => false));
      const report = await reshaping;
      for (const name of report.directoriesMade) directoriesMade.add(name);
      return report;
    };
    const all = await forEachSet(operation, { ...DECODING_TASK, run }, options);
    // A directory that this run has created could not be listed at the start, but hid no sets.
    const wasNotMade = ({ name }: { name: string }): boolean => !directoriesMade.has(name);
    return { ...all, skipped: all.skipped.filter(wasNotMade), unchecked: all.unchecked.filter(wasNotMade) };
  });
}
