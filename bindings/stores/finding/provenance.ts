// What the stores' labels say about a set's encryption. Any one store may forge labels, so no single label is relied on.
import { groupBy } from '../../lists.js';
import type { Provenance } from '../../shards/encryption/encrypted-set.js';
import type { FoundFile } from './found-file.js';
import type { FoundSet } from './found-set.js';
import { decodableVariants, holdEncryptedSet, indicesIn } from './stored-set.js';

/** Tells the reader which store each of a set's files is in, and which stores could have forged the set alone. */
export function provenanceOf({ files, members, info, operation }: FoundSet): Provenance {
  const encrypted = holdEncryptedSet(members);
  // A file with no labels can be recognised as a shard by its checksums, so it may complete a forged set.
  const couldForge = (own: readonly FoundFile[]): boolean => {
    const labelled = own.filter((found) => found.info);
    const bare = own.filter((found) => !found.info && found.file.size === info.fileSize);
    return (
      decodableVariants(labelled).length > 0 ||
      (bare.length > 0 && indicesIn(labelled).length + bare.length >= info.k)
    );
  };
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
