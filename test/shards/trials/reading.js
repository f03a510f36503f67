// Damaged files are decoded, and then verified, repaired or decoded in part.
import assert from 'node:assert/strict';
import { memorySink, memorySinks, same, sourceOf } from '../support.js';
import { checkSinks, outcome } from './checks.js';
import {
  correctableCopies,
  damagedCopies,
  marginalCopies,
  shiftedCopies,
  silentlyCorruptCopies,
} from './damage.js';
import { partialTrial } from './partial.js';

/** Whether blocks that are intact, in files with an intact label, determine all the data, with at most one silently corrupt in a stripe. */
function mustRecover({ files, shape, codec }, copies) {
  const { labelSize, stripes, mark, alpha, B } = shape;
  const intact = stripes.map(() => new Array(codec.n).fill(null));
  let lengthKnown = false;
  for (const { index, bytes, unreadable } of copies) {
    const file = files[index];
    const has = (start, end, shift) =>
      start + shift >= 0 &&
      (unreadable[0] >= end + shift || unreadable[1] <= start + shift) &&
      same(bytes.subarray(start + shift, end + shift), file.subarray(start, end));
    const shifts = [];
    if (has(0, labelSize, 0)) shifts.push(0);
    lengthKnown ||= shifts.length > 0 && has(mark, mark + 16, 0);
    if (has(file.length - labelSize, file.length, bytes.length - file.length)) {
      shifts.push(bytes.length - file.length);
      lengthKnown = true;
    }
    for (const [s, { start, end }] of stripes.entries()) {
      if (shifts.some((shift) => has(start, end, shift))) intact[s][index] = new Uint8Array(alpha);
    }
  }
  const decodes = (shards) => {
    try {
      return Boolean(codec.decode(shards, B));
    } catch {
      return false;
    }
  };
  const corruptStripes = copies.flatMap(({ corruptStripes = [] }) => corruptStripes);
  return lengthKnown && new Set(corruptStripes).size === corruptStripes.length && intact.every(decodes);
}

/** The kinds of damage, each as often as it is to come, and what says if the data must be recovered from it. */
const SCENARIOS = [
  ...Array(6).fill([damagedCopies, mustRecover]),
  ...Array(2).fill([marginalCopies, mustRecover]),
  ...Array(2).fill([silentlyCorruptCopies, mustRecover]),
  [correctableCopies, () => true],
  [shiftedCopies, () => true],
];

const isSilentlyCorrupt = ({ corruptStripes }) => corruptStripes?.length > 0;

const isWhole = ({ files }, { index, bytes, unreadable }) =>
  same(bytes, files[index]) && unreadable[0] === unreadable[1];

async function verifyTrial(library, set, { copies, sources, anyCorrupt, joined }) {
  const { engine, codec } = set;
  const report = await outcome(library, joined, () => library.verifyShards(sources, { engine }));
  assert.equal(report?.recoverable ?? false, joined);
  // Only the data shows which shard is silently corrupt.
  if (!report || (anyCorrupt && !joined)) return;
  // The data of a secret does not. So sound shares may be named, and a corrupt one need not be if repair refuses.
  const unsure = anyCorrupt && codec.spec.code === 'ramp';
  for (const [at, copy] of copies.entries()) {
    const passed = ['ok', 'duplicate'].includes(report.sources[at].status);
    const twinIsCorrupt = copies.some((other) => other.index === copy.index && isSilentlyCorrupt(other));
    if (passed && unsure && isSilentlyCorrupt(copy))
      await assert.rejects(library.repairShards(sources, memorySinks().open, { engine }), library.ShardError);
    else if (passed || !(unsure || twinIsCorrupt))
      assert.equal(passed, isWhole(set, copy), `status of source ${at}`);
  }
}

async function repairTrial(library, set, { copies, sources, anyCorrupt, joined, must, readable }, random) {
  const { files, engine, codec } = set;
  const { sinks, open } = memorySinks();
  // Without the scan, checksums are trusted.
  const scan = anyCorrupt || random.below(4) > 0;
  const only = random.below(8) === 0 ? [random.below(codec.n)] : undefined;
  // A secret can survive the loss of random pieces, but its shards need them.
  const rebuildable = must || (joined && readable && codec.spec.code !== 'ramp');
  // In an encrypted set, silently corrupt shards are rewritten only if they are a clear minority.
  const possible = rebuildable && !(set.encrypted && anyCorrupt);
  const report = await outcome(library, possible, () =>
    library.repairShards(sources, open, { engine, scan, only }),
  );
  checkSinks(sinks, files, report);
  for (const index of report && scan ? (only ?? files.keys()) : []) {
    const wasWhole = copies.some((copy) => copy.index === index && isWhole(set, copy));
    assert.ok(sinks.has(index) || wasWhole, 'not repaired');
  }
}

export async function readTrial(library, set, random) {
  const { data, engine, key } = set;
  const [damage, isRecoverable] = random.pick(SCENARIOS);
  const copies = damage(set, random);
  const sources = copies.map(({ bytes, unreadable }) =>
    unreadable[1] > 0 || random.below(8) === 0 ? sourceOf(bytes, { unreadable }) : bytes,
  );
  if (random.below(5) === 0) sources.push(null, data, random.bytes(random.below(500)));
  const must = isRecoverable(set, copies);

  const sink = memorySink();
  const joined = Boolean(
    await outcome(library, must, () => library.joinStream(sources, sink, { engine, key })),
  );
  checkSinks([[0, sink]], [data], joined);
  // Decrypting may read a stripe again, with the shifts that it has found or without one file, and so recover more.
  if (set.encrypted && joined && !must && !(await library.verifyShards(sources, { engine })).recoverable)
    return 'recovered';

  const anyCorrupt = copies.some(isSilentlyCorrupt);
  // What a long unreadable stretch costs depends on the order of reading.
  const readable = copies.every(({ unreadable }) => unreadable[1] === 0);
  const given = { copies, sources, must, joined, anyCorrupt, readable };
  const further = random.below(4);
  if (further === 0) await verifyTrial(library, set, given);
  else if (further === 1) await repairTrial(library, set, given, random);
  // In a lost stripe there may be nothing to expose silent corruption. Only `silentlyCorruptCopies` keeps clear of that.
  else if (!joined && (!anyCorrupt || damage === silentlyCorruptCopies))
    return partialTrial(library, set, given, random);
  return joined ? 'recovered' : 'refused';
}
