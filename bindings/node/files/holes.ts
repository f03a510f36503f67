// Finds the runs of zeros that need not be written to a new file, which keeps a sparse file sparse.

/** File systems allocate whole blocks, most often of this size. */
const BLOCK = 4096;
/** A hole shorter than this is not worth an extra write call, or an extra fragment on disk. */
const SHORTEST_HOLE = 8 * BLOCK;
const ZEROS = new Uint8Array(BLOCK);

/** Consecutive bytes of a file, starting at `position`. */
export interface Extent {
  position: number;
  chunks: readonly Uint8Array[];
}

interface ByteRun {
  start: number;
  end: number;
}

function isZero(chunk: Uint8Array, start: number, end: number): boolean {
  if (chunk[start] !== 0 || chunk[end - 1] !== 0) return false;
  return Buffer.compare(chunk.subarray(start, end), ZEROS.subarray(0, end - start)) === 0;
}

/** The long runs of zero blocks, by their positions in the file. */
function findHoles({ position, chunks }: Extent): ByteRun[] {
  const runs: ByteRun[] = [];
  let base = position;
  for (const chunk of chunks) {
    for (let start = base, end = base; start < base + chunk.length; start = end) {
      end = Math.min(start - (start % BLOCK) + BLOCK, base + chunk.length);
      if (!isZero(chunk, start - base, end - base)) continue;
      const last = runs.at(-1);
      if (last?.end === start) last.end = end;
      else runs.push({ start, end });
    }
    base += chunk.length;
  }
  return runs.filter(({ start, end }) => end - start >= SHORTEST_HOLE);
}

/**
 * Splits `whole` into the extents before, between and after its holes. If it ends in a hole, the last extent is
 * empty.
 */
export function aroundHoles(whole: Extent): Extent[] {
  const holes = findHoles(whole);
  if (holes.length === 0) return [whole];
  const rest = [...whole.chunks].reverse();
  let position = whole.position;
  const takeUpTo = (end: number): Extent => {
    const extent = { position, chunks: [] as Uint8Array[] };
    while (position < end && rest.length > 0) {
      const chunk = rest.pop() as Uint8Array;
      const length = Math.min(chunk.length, end - position);
      extent.chunks.push(chunk.subarray(0, length));
      if (length < chunk.length) rest.push(chunk.subarray(length));
      position += length;
    }
    return extent;
  };
  const extents = holes.map(({ start, end }) => {
    const before = takeUpTo(start);
    takeUpTo(end);
    return before;
  });
  return [...extents, takeUpTo(Infinity)];
}
