import type { Codec } from '../codec/codec.js';
import type { CodeParameters } from '../codes/registry.js';
import type { ByteStream } from '../io/types.js';
import { checkEncryption, type EncryptOptions } from '../shards/encryption/options.js';
import { checkFlag, checkInteger } from '../validate.js';
import { diskFacts } from './disk.js';
import { checkName } from './names.js';
import { checkThreads, Operation, type StoresOptions, type ThreadOptions } from './operation.js';
import type { EncodeReport } from './reports.js';
import type { Store } from './store.js';
import { lengthOf, writeSet } from './writing/write-set.js';

const KEYS = ['name', 'overwrite', 'allowMissing', 'pieceSize', 'threads', 'mode', 'encrypt', 'key'];

/** Options of `encodeToStores`. */
export interface EncodeOptions extends StoresOptions, ThreadOptions, EncryptOptions {
  /** The set's name. Its shards are called NAME.00.shard and so on. */
  name: string;
  /** Replace the sets of that name. They stay whole until the new set is, and are then deleted. Default: false. */
  overwrite?: boolean;
  /** How many shards may stay unwritten because their stores fail, if the rest can be decoded. Default: 0. */
  allowMissing?: number;
  /** Bytes in a piece, the unit of checksums and of reading. Default: chosen from the code and the data's length. */
  pieceSize?: number;
  /**
   * The most that the shards' permissions may allow. Default: a `fileSource`'s own. They are at most 0o600 for a
   * secret, and for an encrypted set with no key.
   */
  mode?: number;
}

/**
 * Encodes a stream into a new set in some stores, in memory that does not grow with the data. Of m stores, shard i
 * goes to store i mod m. The shards appear only once all are complete, and a failure leaves the stores as they were.
 * The set's time is later than that of every set of its name in the stores that answer, whatever the clock says.
 *
 * What was written is not read back: `verifyStores` does that. A stream that ends early without an error cannot be
 * told from a complete one, so take another program's output with `commandOutput` from `shardmend/node`.
 *
 * @param input The data. Its length need not be known.
 * @param stores Where the shards go. A directory is created, unless it seems to be on a disk that is not mounted.
 * @param code A codec, or parameters such as `{ code: 'rs', n: 6, k: 4 }`.
 * @throws {ShardError} `OUTPUT_EXISTS` if the name is taken and `overwrite` is not set. `EMPTY_INPUT` if an empty
 *   stream would replace data (an empty array, Blob or file may). `UNSAFE_PLACEMENT` if one lost store would lose
 *   the data, or one of several stores could decrypt it. `CRYPTO_UNAVAILABLE` if encryption finds no WebCrypto.
 *   `OUTPUT_IS_INPUT` or `UNUSABLE_OUTPUT` if a shard's name is that of a file that cannot be replaced.
 * @throws {StoreError} If more stores fail than `allowMissing` permits. `EXISTS` if another run stores the same name
 *   meanwhile. Also if a replaced shard cannot be deleted, in which case the new set is stored.
 * @example
 * ```js
 * import { directoryStore } from 'shardmend/node';
 * import { encodeToStores } from 'shardmend/stores';
 *
 * const stores = ['a', 'b', 'c'].map(directoryStore);
 * const report = await encodeToStores(new Blob(['notes']), stores, { code: 'rs', n: 3, k: 2 }, { name: 'notes' });
 * console.log(report.storesSurvived); // 1
 * ```
 */
export function encodeToStores(
  input: ByteStream,
  stores: readonly Store[],
  code: CodeParameters | Codec,
  options: EncodeOptions,
): Promise<EncodeReport> {
  return Operation.run(stores, options, KEYS, (operation) => {
    const name = checkName(options.name);
    const overwrite = checkFlag('overwrite', options.overwrite);
    const { mode, regularFile, checkUnchanged } = diskFacts(input);
    return writeSet(operation, {
      input,
      code,
      name,
      stores: operation.places.map(({ client }) => client),
      treatmentOf: () => (overwrite ? 'replace' : 'refuse'),
      allowMissing: checkInteger('allowMissing', options.allowMissing ?? 0, 0),
      encrypt: checkEncryption(options) !== undefined,
      key: operation.key,
      pieceSize: options.pieceSize,
      onProgress: options.onProgress,
      threads: checkThreads(options),
      mode: checkInteger('mode', options.mode ?? mode ?? 0o666, 0, 0o777),
      distrustEmpty: lengthOf(input) === undefined && !regularFile,
      confirmInput: checkUnchanged,
    });
  });
}
