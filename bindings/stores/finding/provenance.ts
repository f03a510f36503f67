// What the stores' labels say about a set's encryption. Any one store may forge labels, so no single label is relied on.
import { groupBy } from '../../lists.js';
import type { Provenance } from '../../shards/encryption/encrypted-set.js';
import type { FoundFile } from './found-file.js';
import type { FoundSet } from './found-set.js';
import { decodableVariants, holdEncryptedSet } from './stored-set.js';

/** Tells the reader which store each of a set's files is in, and which stores could have forged the set alone. */
export function provenanceOf({ files, members, info, operation }: FoundSet): Provenance {
  const encrypted = holdEncryptedSet(members);
  // Whatever its labels say, a file of the right size can be recognised as any shard by its checksums.
  const couldForge = (own: readonly FoundFile[]): boolean =>
    decodableVariants(own.filter((found) => found.info)).length > 0 ||
    own.filter((found) => found.info || found.file.size === info.fileSize).length >= info.k;
  const byStore = [...groupBy(encrypted && !operation.key ? files : [], ({ client }) => client)];
  const forgers = byStore.flatMap(([client, own]) => (couldForge(own) ? client : []));
  const hasWitnesses = holdEncryptedSet(members.filter(({ client }) => !forgers.includes(client)));
  // Files that are all in one directory were most likely collected there from several holders.
  const oneStore = members.every(({ client }) => client === members[0].client);
  return {
    encrypted,
    holderOf: (position) => (oneStore ? position : files[position].client),
    distrusted: !hasWitnesses
      ? []
      : files.flatMap(({ client }, position) => (forgers.includes(client) ? position : [])),
  };
}
