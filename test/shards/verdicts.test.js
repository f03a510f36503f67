// The rules of recovery, as tables. Each stripe is built in memory: there are no files, sources or timers.
import { describe, expect, test } from 'vitest';
import { partAt } from '../../bindings/bytes.js';
import { cachedCodeOfSpec } from '../../bindings/codec/compiled-cache.js';
import { writeChecksums } from '../../bindings/format/checksums.js';
import { DigestChain, storedDigest } from '../../bindings/format/digest.js';
import { Layout } from '../../bindings/format/layout.js';
import { createCodec } from '../../bindings/index.js';
import {
  FAILED,
  FAILED_OWN_CHECKSUM,
  PASSED,
  StripePieces,
  UNREAD,
} from '../../bindings/shards/reading/recover/pieces.js';
import { recoverStripe } from '../../bindings/shards/reading/recover/recover-stripe.js';
import { Scratch } from '../../bindings/shards/reading/recover/scratch.js';
import {
  mayAcceptWithoutDigest,
  mayRepairWithoutDigest,
} from '../../bindings/shards/reading/recover/trust.js';
import { seeded } from '../support/random.js';
import { expectBytes, indices } from '../support/shards.js';

const RS = { code: 'rs', n: 6, k: 4 };
const CLAY = { code: 'clay', n: 6, k: 4 };
const RAMP = { code: 'ramp', n: 5, k: 3 };
const PIECE_SIZE = 128;
const PREVIOUS = 1234n;

/**
 * What can happen to a block, by the letter that stands for it in the tables. Each returns the status of each unit.
 * `at` differs from shard to shard, so that two shards are never wrong at the same byte position or in the same unit.
 */
const FATES = {
  // Intact.
  '.': ({ units }) => units.map(() => PASSED),
  // Not read.
  '-'({ block, units }) {
    block.fill(0xee);
    return units.map(() => UNREAD);
  },
  // Random bytes throughout.
  x({ block, units, random }) {
    block.set(random.bytes(block.length));
    return units.map(() => FAILED);
  },
  // One flipped bit in every unit.
  b({ block, units, at }) {
    for (const unit of units) block[unit * PIECE_SIZE + 8 * at + unit] ^= 1;
    return units.map(() => FAILED);
  },
  // Random bytes in one unit.
  u({ block, units, at, random }) {
    partAt(block, at, PIECE_SIZE).set(random.bytes(PIECE_SIZE));
    return units.map((unit) => (unit === at ? FAILED_OWN_CHECKSUM : PASSED));
  },
  // Silently corrupt: one flipped bit, under a checksum that matches.
  s({ block, units, at, seal }) {
    block[8 * at + 1] ^= 1;
    seal();
    return units.map(() => PASSED);
  },
};

/** A full stripe whose shards have met the `fates`, with its true message and blocks. */
function stripeOf(parameters, fates) {
  const random = seeded(7);
  const codec = createCodec(parameters);
  const layout = new Layout(cachedCodeOfSpec(codec.spec), '0'.repeat(32), PIECE_SIZE);
  const extent = layout.extent(1, Infinity);
  const message = random.bytes(layout.compiled.code.dataPieces * PIECE_SIZE);
  new DigestChain(layout, PREVIOUS).seal(message, extent);
  const trueBlocks = codec.encode(message);
  const blocks = trueBlocks.map((block) => block.slice());
  const checksums = blocks.map(() => new Uint8Array(8 * extent.units));
  const statuses = blocks.flatMap((block, at) => {
    const seal = () => writeChecksums(layout, extent, at, block, checksums[at]);
    seal();
    return FATES[fates[at]]({ block, units: indices(extent.units), at, random, seal });
  });
  const damaged = /[xbu]/.test(fates);
  const contents = { layout, extent, blocks, checksums, statuses: Uint8Array.from(statuses), damaged };
  return { pieces: new StripePieces(contents), message, trueBlocks };
}

const CONTEXT = {
  previousDigests: [PREVIOUS],
  maySearchPreviousStripe: false,
  chainBroken: false,
  allowLosses: false,
  needsBlocks: true,
  suspect: false,
  sawSilentCorruption: false,
  resync: 'read-anew',
};

/** The verdict, once it is seen that recovery changed no input, and that whatever it accepts is right. */
function verdictOn(parameters, fates, { confirmed, ...context } = {}) {
  const { pieces, message, trueBlocks } = stripeOf(parameters, fates);
  const inputs = () => Buffer.concat([...pieces.blocks, ...pieces.checksums]);
  const before = inputs();
  const attempts = { decoded: confirmed || pieces.decodable, confirmed: confirmed && message };
  const steps = recoverStripe(pieces, { ...CONTEXT, attempts, ...context }, new Scratch(pieces.layout));
  let step = steps.next();
  while (!step.done) step = steps.next();
  const verdict = step.value;
  expectBytes(inputs(), before);
  if (verdict.kind === 'recovered') expectBytes(verdict.message, message);
  if (verdict.blocks === 'rebuildable') {
    expect(verdict.pieces.decodable).toBe(true);
    for (const index of verdict.pieces.whole) expectBytes(verdict.pieces.blocks[index], trueBlocks[index]);
  }
  return {
    ...verdict,
    whole: verdict.pieces?.whole,
    retry: verdict.retryWith !== undefined,
    rightDigest: verdict.digest === storedDigest(message),
  };
}

const recovered = (more) => ({ kind: 'recovered', proof: 'digest', blocks: 'rebuildable', ...more });
const lost = (more) => ({ kind: 'lost', ...more });
const table = (rows) =>
  test.each(rows)('%s', (_, code, fates, context, expected) => {
    expect(verdictOn(code, fates, context)).toMatchObject(expected);
  });

describe('damage that checksums reveal', () => {
  // biome-ignore format: a table
  table([
    ['a flipped bit in every block is corrected', RS, 'bbbbbb', {}, recovered({ suspect: false, searched: true })],
    ['with one redundant shard, wrong bytes cannot be located', RS, 'bbbbb-', {}, lost({ suspect: false, whole: [] })],
    ['one bad piece in each of three blocks is solved for', CLAY, 'uuu...', {}, recovered({ searched: false })],
    ['too many ruined blocks leave the others intact', RS, 'xx..x.', {}, lost({ whole: [2, 3, 5], suspect: false, retry: false })],
    ['an intact last data block keeps the chain of digests', RS, 'xx..x.', {}, lost({ rightDigest: true, digestIsBinding: true })],
    ['a ruined last data block breaks the chain', RS, '..xxx.', {}, lost({ digestIsBinding: false })],
    ['fewer than k shards are not searched', RS, 'b..---', {}, lost({ searched: false })],
  ]);
});

describe('silent corruption', () => {
  // biome-ignore format: a table
  table([
    ['in a data shard is found by leaving that shard out', RS, '.s....', {}, recovered({ silentlyCorrupt: [1], leftOut: 1, suspect: true })],
    ['in a parity shard is found from the confirmed message', RS, '.....s', { confirmed: true }, recovered({ silentlyCorrupt: [5], searched: false, suspect: true })],
    ['in many shards is corrected byte by byte', RS, 'sss.ss', {}, recovered({ silentlyCorrupt: [0, 1, 2, 4, 5] })],
    ['needs only one redundant shard', RS, 's....-', {}, recovered({ silentlyCorrupt: [0] })],
    ['with no redundant shard loses the stripe, and asks for more', RS, 's...--', {}, lost({ suspect: true, retry: true })],
    ['that is already known leaves no piece of a lost stripe trusted', RS, '...---', { suspect: true }, lost({ suspect: true })],
    ['that the shards agree on makes their digest binding', RS, 's...--', {}, lost({ digestIsBinding: true })],
    ['that the shards disagree on does not', RS, 'ss...-', {}, lost({ suspect: true, digestIsBinding: false })],
  ]);
});

describe('what recovery asks for', () => {
  const untried = { resync: 'not-tried' };
  const wrongPrevious = { previousDigests: [1n] };
  // biome-ignore format: a table
  table([
    ['a resync, once correction has failed', RS, 'xxx...', untried, { kind: 'needs-resync', whole: [3, 4, 5] }],
    ['no resync if correction is enough', RS, 'bbb...', untried, recovered()],
    ['a resync of the data alone, if a lost stripe is of use', RS, 'x..---', { ...untried, allowLosses: true }, { kind: 'needs-resync', dataOnly: true }],
    ['no resync for a lost stripe that is of no use', RS, 'x..---', untried, lost()],
    ['the previous stripe, if its digest is in doubt', RS, '......', { ...wrongPrevious, maySearchPreviousStripe: true }, { kind: 'needs-previous-stripe' }],
    ['nothing more once one of its possible digests fits', RS, '......', { previousDigests: [1n, PREVIOUS] }, recovered()],
    ['more sources if none fits', RS, '......', wrongPrevious, lost({ suspect: true, retry: true })],
  ]);
});

describe('after the previous digest was lost', () => {
  const broken = { previousDigests: [1n], chainBroken: true, allowLosses: true };
  const cautious = { ...broken, sawSilentCorruption: true };
  const onChecksums = recovered({ proof: 'checksums' });
  // biome-ignore format: a table
  table([
    ['blocks that agree are accepted', RS, '....--', broken, onChecksums],
    ['but not by an operation that allows no loss', RS, '......', { ...broken, allowLosses: false }, lost()],
    ['nor if they disagree', RS, 's.....', broken, lost({ suspect: true })],
    ['nor if the checksum of a bad block rules them out', RS, 's...b-', broken, lost({ suspect: true })],
    ['nor in a suspect stripe', RS, '......', { ...broken, suspect: true }, lost()],
    ['after silent corruption, k blocks are not enough', RS, '....--', cautious, lost()],
    ['after silent corruption, a redundant shard must agree', RS, '.....-', cautious, onChecksums],
  ]);
});

describe('the shares of a secret', () => {
  const confirmed = { confirmed: true };
  // biome-ignore format: a table
  table([
    ['are corrected where their checksums confirm it', RAMP, 'bbb..', {}, recovered()],
    ['lose the one share that is silently corrupt', RAMP, '....s', confirmed, recovered({ silentlyCorrupt: [4], whole: [0, 1, 2, 3], suspect: true })],
    ['are all named if several disagree', RAMP, 'ss..-', confirmed, recovered({ blocks: 'disputed', silentlyCorrupt: [0, 1, 2, 3], retry: true })],
    ['may be too few although the secret is known', RAMP, '..x--', confirmed, recovered({ blocks: 'too-few' })],
  ]);
});

test.each([
  // allowLosses, chainBroken, suspect, sawSilentCorruption, hasRedundantShard, and the answer
  [true, true, false, false, false, true],
  [true, true, false, true, true, true],
  [true, true, false, true, false, false],
  [true, true, true, false, true, false],
  [true, false, false, false, true, false],
  [false, true, false, false, true, false],
])('acceptance without the digest: %s, %s, %s, %s, %s gives %s', (...row) => {
  const [allowLosses, chainBroken, suspect, sawSilentCorruption, redundant, expected] = row;
  expect(mayAcceptWithoutDigest({ allowLosses, chainBroken, suspect, sawSilentCorruption }, redundant)).toBe(
    expected,
  );
});

test.each([
  ['compared', false, false, true],
  ['none', false, false, true],
  ['not-compared', false, false, false],
  ['compared', true, false, false],
  ['none', true, false, false],
  ['compared', false, true, false],
  ['none', false, true, false],
])(
  'repair without the digest: scan %s, suspect %s, contradicted %s gives %s',
  (scan, suspect, contradicted, expected) => {
    expect(mayRepairWithoutDigest({ scan, suspect, contradicted })).toBe(expected);
  },
);
