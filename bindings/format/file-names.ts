// The little that a file's name says. Only its labels say which shard a file holds.

export function hasShardExtension(name: string | undefined): boolean {
  return name?.endsWith('.shard') === true;
}

/**
 * Whether a file may be an archive that holds more than a shard of `shardSize` bytes: it is larger, and is not named
 * as a shard. Such a file is read, but never replaced or deleted.
 */
export function mayBeArchive(
  file: { name: string | undefined; size: number },
  shardSize = Infinity,
): boolean {
  return file.size > shardSize && !hasShardExtension(file.name);
}
