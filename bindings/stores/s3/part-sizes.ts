// How large the parts of an upload are, and how many of them may be in memory.

const MIB = 1024 * 1024;
export const MAX_PARTS = 10_000;
/** S3's minimum for every part but the last. */
export const MIN_PART_BYTES = 5 * MIB;
/** S3 takes parts of 5 GiB, but not every runtime has arrays that long. */
export const MAX_PART_BYTES = 2047 * MIB;
/** The first 9,000 parts have one size, since some services take only equal parts. The rest are a reserve. */
const EQUAL_PARTS = 9000;
const PARTS_PER_DOUBLING = 100;

/** The memory for parts that all the uploads of this process share. */
export const BUDGET_BYTES = 160 * MIB;
const MAX_PARTS_IN_MEMORY = 4;

/** The smallest size, from `minimum` up, at which the equal parts hold a file 25% larger than expected. */
export function firstPartSize(minimum: number, sizeHint = 0): number {
  return Math.max(minimum, Math.ceil((1.25 * sizeHint) / EQUAL_PARTS / MIB) * MIB);
}

/** The size of the part that follows `parts` others. Parts grow before their numbers run out. */
export function partSizeAfter(parts: number, first: number): number {
  const doublings = Math.max(0, Math.floor((parts - EQUAL_PARTS) / PARTS_PER_DOUBLING) + 1);
  return Math.min(first * 2 ** doublings, MAX_PART_BYTES);
}

/**
 * Divides `BUDGET_BYTES` among the uploads under way. Each may hold the same number of parts, because the
 * shards of a set are written in step and the slowest sets the pace. Each may always hold one: a shard cannot
 * wait for another to finish, and S3 takes nothing smaller than a part.
 */
export class PartBudget {
  private readonly partSizes = new Map<object, number>();
  /** The bytes in one part of every upload. */
  private total = 0;

  /** Counts `upload` as under way, with parts of this size. */
  enter(upload: object, partSize: number): void {
    this.total += partSize - (this.partSizes.get(upload) ?? 0);
    this.partSizes.set(upload, partSize);
  }

  leave(upload: object): void {
    this.total -= this.partSizes.get(upload) ?? 0;
    this.partSizes.delete(upload);
  }

  /** How many parts each upload may hold now, counting those being sent and the one being filled. */
  get partsPerUpload(): number {
    return Math.max(1, Math.min(MAX_PARTS_IN_MEMORY, Math.floor(BUDGET_BYTES / this.total)));
  }
}
