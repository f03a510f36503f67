// Keeps one dishonest store from misusing the repair of an encrypted set or a secret. A repair has no key, so it
// cannot authenticate anything, and labels, checksums and digests can all be forged.
import { isDecodable } from '../../codes/recovery.js';
import { ShardError } from '../../errors.js';
import { carriesOwnKey, type ShardInfo } from '../../format/info.js';
import { ascending, groupBy } from '../../lists.js';
import type { SetReport } from '../../shards/reports.js';
import type { StoreClient } from '../client.js';
import type { Examination } from '../finding/examination.js';
import { type FoundSet, mixedSetsError } from '../finding/found-set.js';
import { provenanceOf } from '../finding/provenance.js';
import { variantOf } from '../finding/stored-set.js';
import { intactIn } from '../placement/spread.js';

/** Whether a file's labels are intact, but describe another set than the one that is about to be repaired. */
function labelsContradict(info: ShardInfo, set: SetReport): boolean {
  if (variantOf(info) !== variantOf(set)) return true;
  return (
    info.fileSize !== undefined && (info.fileSize !== set.fileSize || info.byteLength !== set.byteLength)
  );
}

/**
 * Throws if files contradict each other, and the side that the repair has taken could be one store's forgery. It
 * cannot be if the intact files determine the data even without any one store's.
 */
export function refuseDoubtfulSide({ found, shards }: Examination, report: SetReport): void {
  const { files, members } = found;
  if (!members.some(({ info }) => info?.encrypted)) return;
  const contradicted = files.filter(
    ({ info }, position) =>
      shards.ledger.disagrees(shards.files[position]) ||
      (info?.set === report.set && labelsContradict(info, report)),
  );
  if (contradicted.length === 0) return;
  const { holderOf } = provenanceOf(found);
  const intact = intactIn(found, report);
  const byHolder = [...groupBy(intact, ({ found: file }) => holderOf(files.indexOf(file))).values()];
  const sufficeWithout = (own: typeof intact): boolean => {
    const others = byHolder.flatMap((held) => (held === own ? [] : held.map(({ index }) => index)));
    return isDecodable(shards.layout.compiled.code, ascending(new Set(others)));
  };
  if (intact.length > 0 && byHolder.every(sufficeWithout)) return;
  const disputed = contradicted.map(({ path }) => path);
  const message =
    'the files of this encrypted set contradict each other, and only decrypting can tell which are right; ' +
    `decode it, remove the files that it names as tampered with, or else ${disputed.join(', ')}, and repair again`;
  throw new ShardError('DIGEST_MISMATCH', message, { set: report.set, files: disputed });
}

/** The most shards that one store may hold without learning about a secret, or about the key that a set carries. */
export function maxShardsPerStore({ code, info }: FoundSet, allowDisclosure: boolean): number {
  if (code.secrecy && !allowDisclosure) return code.secrecy.privacy;
  return carriesOwnKey(info) ? code.k - 1 : Infinity;
}

/**
 * The stores that must be given nothing, because they have files for more shards than one store may hold. A store can
 * make up damaged files, and would learn the data once those were replaced. A sole store is exempt, as is one that has
 * enough intact shares of a secret already.
 */
export function storesWithEnoughFiles(
  found: FoundSet,
  report: SetReport,
  allowDisclosure: boolean,
): StoreClient[] {
  const { files, code } = found;
  const most = maxShardsPerStore(found, allowDisclosure);
  if (most === Infinity) return [];
  const shards = report.sources.flatMap(({ source, status, index = files[source].info?.index }) =>
    index === undefined ? [] : { client: files[source].client, index, intact: status !== 'damaged' },
  );
  const byStore = [...groupBy(shards, ({ client }) => client)];
  if (byStore.length === 1) return [];
  const countOf = (own: typeof shards): number => new Set(own.map(({ index }) => index)).size;
  return byStore.flatMap(([client, own]) => {
    const hasSecret =
      code.secrecy && !allowDisclosure && countOf(own.filter(({ intact }) => intact)) >= code.k;
    return countOf(own) > most && !hasSecret ? client : [];
  });
}

/** Throws if one store may have planted this set beside an encrypted one. A repair would spread it to the others. */
export function refusePlantedSet({ inventory, info, name, versions }: FoundSet): void {
  const namesakes = versions.chosenById ? [] : inventory.newestOf(name);
  if (namesakes.some((set) => set.id !== info.set && carriesOwnKey(set.info) && set.isDecodable))
    throw mixedSetsError(namesakes);
}
