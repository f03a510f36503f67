// What the stores' labels say about a set's encryption. Any one store may forge labels, so no single label is relied on.
import { groupBy } from '../../lists.js';
import type { Provenance } from '../../shards/encryption/encrypted-set.js';
import type { FoundSet } from './found-set.js';
import { decodableVariants, holdEncryptedSet } from './stored-set.js';

/** Tells the reader which store each of a set's files is in, and which stores could have forged the set alone. */
export function provenanceOf({ files, members, operation }: FoundSet): Provenance {
  const encrypted = holdEncryptedSet(members);
  const byStore = [...groupBy(encrypted && !operation.key ? members : [], ({ client }) => client)];
  const forgers = byStore.flatMap(([client, own]) => (decodableVariants(own).length > 0 ? client : []));
  // Files that are all in one directory were most likely collected there from several holders.
  const oneStore = members.every(({ client }) => client === members[0].client);
  return {
    encrypted,
    holderOf: (position) => (oneStore ? position : files[position].client),
    distrusted: oneStore
      ? []
      : files.flatMap(({ client }, position) => (forgers.includes(client) ? position : [])),
  };
}
