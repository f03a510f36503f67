// Reading an encrypted set: ranges of the user's data, with a new attempt whenever a tamperer has been left out.
import { type ByteRange, slice } from '../../bytes.js';
import { ShardError } from '../../errors.js';
import { addGap, type Envelope, segmentAt, segmentDataStart } from '../../format/envelope.js';
import { Job, type Write } from '../../io/job.js';
import type { StreamOptions } from '../../io/types.js';
import { sum } from '../../lists.js';
import { checkSpan, findGaps } from '../decode.js';
import { DECODING_GRACE } from '../reading/fetch/hedged-reads.js';
import { withSurvivingBytes } from '../reading/gap-tracker.js';
import { openSet, type Sources } from '../reading/open/open-set.js';
import type { ShardSet } from '../reading/shard-set.js';
import type { Gap, SetReport } from '../reports.js';
import { type SegmentCipher, subtleCrypto } from './cipher.js';
import { type DecryptRequest, decryptRange, type Segment } from './decrypt-range.js';
import { requireFittingKey } from './options.js';
import {
  asTampered,
  dataInQuestion,
  labelsInDoubt,
  reportOn,
  type Selection,
  withoutTamperer,
} from './tampering.js';

/** What a caller knows about where its sources came from. */
export interface Provenance {
  /** Who holds the source at a position, such as its store. */
  holderOf(position: number): unknown;
  /** Whether some of the files make up an encrypted set, whatever most of the labels may say. */
  readonly encrypted: boolean;
  /** The sources of holders that could have forged a whole set with no key. The key is taken from the others. */
  readonly distrusted: readonly number[];
}

export interface Reading {
  readonly sources: Sources;
  /** A copy of the user's key. It is wiped once the set's cipher is known. */
  readonly key: Uint8Array | undefined;
  readonly partial: boolean;
  /** Default: each source has a holder of its own. */
  readonly provenance: Provenance | undefined;
}

/** Whether a set must be read through `EncryptedSet`, which also refuses a plain set in an encrypted one's place. */
export function needsDecrypting({ layout }: ShardSet, { key, provenance }: Reading): boolean {
  return Boolean(layout.envelope || key || provenance?.encrypted);
}

/** Whether an error says that shards with right checksums hold wrong bytes. */
function suggestsTampering(error: unknown): error is ShardError {
  return error instanceof ShardError && ['AUTHENTICATION_FAILED', 'DIGEST_MISMATCH'].includes(error.code);
}

function haveSameLabels(a: ShardSet, b: ShardSet): boolean {
  return (
    a.layout.text === b.layout.text && a.layout.pieceSize === b.layout.pieceSize && a.length === b.length
  );
}

/** Throws unless the labels describe a set that can be decrypted with the key given, or with none. */
function checkLabels({ layout, length, endLost }: ShardSet, key: Uint8Array | undefined): void {
  requireFittingKey(layout, key);
  if (layout.envelope && (endLost || layout.envelope.isValidLength(length))) return;
  const message = 'the labels of the shards fit no encrypted set: they were altered on purpose';
  throw new ShardError('AUTHENTICATION_FAILED', message, { set: layout.set });
}

/** Runs `work` as a job of its own, whose failure leaves the parent and its sink running. */
function asChildJob<T>(parent: Job, work: (job: Job) => Promise<T>): Promise<T> {
  let stopListening: (() => void) | undefined;
  return Job.run((job) => {
    job.configure({ engine: parent.engine, timeout: parent.timeout });
    return new Promise<T>((resolve, reject) => {
      stopListening = parent.onFailure(reject);
      job.start(work(job)).then(resolve, reject);
    });
  }).finally(() => stopListening?.());
}

/** The data of an encrypted set. Several reads may run at once. */
export class EncryptedSet {
  private readonly reading: Reading;
  private selection: Selection;
  /** The first cipher that authenticated a segment. No other is ever used, so two streams cannot be spliced. */
  private cipher: SegmentCipher | undefined;
  /** The stored length, once `open` has settled it. */
  private storedLength: number | undefined;
  /** What was read in trials, and through selections that are no longer in use. */
  private otherBytesRead = 0;

  private constructor(set: ShardSet, reading: Reading) {
    this.reading = reading;
    this.selection = { set, excluded: [] };
  }

  /**
   * Takes over a set that `needsDecrypting`. The length is authenticated now if the labels disagree or `checkLength`
   * is set, and otherwise by any read that reaches the end of the data.
   */
  static async open(job: Job, set: ShardSet, reading: Reading, checkLength = false): Promise<EncryptedSet> {
    if (set.layout.envelope) subtleCrypto();
    const opened = new EncryptedSet(set, reading);
    const distrusted = reading.provenance?.distrusted ?? [];
    if (distrusted.length > 0) await opened.takeKeyWithout(job, distrusted);
    if (checkLength || labelsInDoubt(opened.set)) await opened.authenticateLength(job);
    checkLabels(opened.set, reading.key);
    opened.storedLength = opened.set.length;
    return opened;
  }

  /** The files that are now in use. */
  get set(): ShardSet {
    return this.selection.set;
  }

  /** The length of the user's data. */
  get length(): number {
    return this.set.layout.userLength(this.set.length);
  }

  /** Throws unless enough files are long enough to hold a range, so that no memory is taken for a forged length. */
  requireEnough(range: ByteRange): void {
    if (range.length > 0) checkSpan(this.set, this.envelope.storedRange(range, this.set.length));
  }

  /** Writes a range of the data, which must lie within it. Returns the gaps, of which only `partial` leaves any. */
  async read(job: Job, { offset, length }: ByteRange, output: Write): Promise<Gap[]> {
    const { partial } = this.reading;
    const end = offset + length;
    const gaps: Gap[] = [];
    let position = offset;
    let writing: unknown;
    const write = async (segments: readonly Segment[]): Promise<void> => {
      const chunks: Uint8Array[] = [];
      for (const { offset: start, data, cipher } of segments) {
        const chunk = slice(data, position - start, Math.min(data.length, end - start));
        if (!cipher) addGap(gaps, position, position + chunk.length);
        position += chunk.length;
        if (chunk.length > 0) chunks.push(chunk);
      }
      if (chunks.length > 0) writing = output(chunks);
      await writing;
      job.progress(position - offset, length);
    };
    // Even with `partial`, losses are accepted only after the first has proved not to be one holder's doing.
    let acceptLosses = this.set.endLost;
    // An empty range needs no segment, unless it claims that the data ends here.
    let finished = length === 0 && (end < this.length || this.set.endLost);
    while (!finished) {
      const { selection } = this;
      try {
        await this.decrypt(job, selection.set, {
          offset: position,
          length: end - position,
          partial: acceptLosses,
          write,
        });
        finished = true;
      } catch (error) {
        await writing;
        if (suggestsTampering(error) && (await this.excludeTamperer(job, selection, error))) continue;
        if (!partial || !(error instanceof ShardError)) throw error;
        if (error.code !== 'AUTHENTICATION_FAILED' && !acceptLosses) {
          acceptLosses = true;
          continue;
        }
        if (!suggestsTampering(error) || !(await this.isKeyRight(job))) throw error;
        const segmentEnd = Math.min(end, segmentDataStart(segmentAt(position) + 1));
        await write([{ offset: position, data: new Uint8Array(segmentEnd - position), cipher: undefined }]);
        finished = position === end;
      }
    }
    if (this.set.endLost && end === this.length) addGap(gaps, end, end);
    return gaps;
  }

  report(): SetReport {
    const report = reportOn(this.selection);
    return { ...report, bytesRead: report.bytesRead + this.otherBytesRead };
  }

  /** Adds to the error for a lost stripe how much of a range survives, given that `done` bytes of it were written. */
  async measureLoss(
    error: ShardError,
    range: ByteRange,
    done: number,
    options: StreamOptions,
  ): Promise<ShardError> {
    const { set, envelope } = this;
    const [start, end] = [range.offset + done, range.offset + range.length];
    const head = await findGaps(set, { offset: 0, length: this.cipher ? 0 : envelope.headBytes }, options);
    const body = await findGaps(
      set,
      envelope.storedRange({ offset: start, length: end - start }, set.length),
      options,
    );
    const examinedEnd = Math.max(start, Math.min(end, envelope.dataLength(body.end)));
    const lost = envelope
      .dataLostWith([...head.gaps, ...body.gaps], set.length)
      .map(({ offset, length }) =>
        Math.max(0, Math.min(examinedEnd, offset + length) - Math.max(start, offset)),
      );
    const examined = examinedEnd - range.offset;
    return withSurvivingBytes(error, examined - sum(lost), examined, range.length);
  }

  private get envelope(): Envelope {
    return this.set.layout.envelope as Envelope;
  }

  /** One pass over a range, from one selection of the files. */
  private decrypt(
    parent: Job,
    set: ShardSet,
    request: Omit<DecryptRequest, 'key' | 'knownCipher'>,
  ): Promise<void> {
    const { key } = this.reading;
    const write = (segments: readonly Segment[]) => {
      this.cipher ??= segments.find(({ cipher }) => cipher)?.cipher;
      if (this.cipher) key?.fill(0);
      return request.write(segments);
    };
    return asChildJob(parent, async (job) => {
      checkLabels(set, key);
      await decryptRange(job, set, { ...request, key, knownCipher: () => this.cipher, write });
    });
  }

  private decryptLastSegment(job: Job): Promise<void> {
    return this.decrypt(job, this.set, { offset: this.length, length: 0, write() {} });
  }

  /** Fixes the cipher from the other sources' first or last segment, so that a forged set cannot supply its own. */
  private async takeKeyWithout(job: Job, distrusted: readonly number[]): Promise<void> {
    const { set } = this;
    const trusted =
      (await this.tryWithout(job, distrusted, () => ({ offset: 0, length: 0 }))) ??
      (await this.tryWithout(job, distrusted, (others) => dataInQuestion(others, undefined)));
    if (!trusted) {
      const message =
        'one store holds enough shards to have forged this set, and the other stores cannot confirm its key; if you trust that store, decode from it alone';
      throw new ShardError('AUTHENTICATION_FAILED', message, { set: set.layout.set });
    }
    if (haveSameLabels(trusted, set)) return;
    // The distrusted sources have outvoted the others on what the set is.
    const { sources, fileSize } = set.report();
    const forged = sources.filter(({ source }) => distrusted.includes(source));
    this.otherBytesRead += set.bytesRead - trusted.bytesRead;
    this.selection = { set: trusted, excluded: asTampered(forged, fileSize) };
  }

  /** Throws only if the end is forged. If it is merely lost, or is to become a gap, the rest may still be read. */
  private async authenticateLength(job: Job): Promise<void> {
    const { selection } = this;
    if (selection.set.endLost) return;
    try {
      await this.decryptLastSegment(job);
    } catch (error) {
      if (!(error instanceof ShardError)) throw error;
      // Any other error may come from forged labels, but only if the set looks different without their holder.
      const isFault = (set: ShardSet): boolean =>
        suggestsTampering(error) || !haveSameLabels(set, selection.set);
      const suspicious = suggestsTampering(error) || labelsInDoubt(selection.set);
      if (suspicious && (await this.excludeTamperer(job, selection, undefined, isFault))) return;
      if (error.code === 'AUTHENTICATION_FAILED' && !this.reading.partial) throw error;
    }
  }

  /** Whether some segment has been authenticated. A wrong key must be an error, and not a gap over all the data. */
  private async isKeyRight(job: Job): Promise<boolean> {
    if (!this.cipher) await this.decryptLastSegment(job).catch(() => job.check());
    return this.cipher !== undefined;
  }

  /** Leaves out the holder that caused an error, if one can be found. Returns whether to try again. */
  private async excludeTamperer(
    job: Job,
    failed: Selection,
    error: ShardError | undefined,
    accepts: (set: ShardSet) => boolean = () => true,
  ): Promise<boolean> {
    const holderOf = this.reading.provenance?.holderOf ?? ((position: number) => position);
    const better = await withoutTamperer(failed, holderOf, async (leftOut) => {
      const set = await this.tryWithout(job, leftOut, (others) => dataInQuestion(others, error));
      return set && accepts(set) ? set : undefined;
    });
    // Another read may have changed the selection in the meantime.
    if (this.selection !== failed) return true;
    if (!better) return false;
    this.otherBytesRead += failed.set.bytesRead - better.set.bytesRead;
    this.selection = better;
    return true;
  }

  /** The set without some sources, if the data that `rangeIn` names then decrypts. */
  private async tryWithout(
    job: Job,
    leftOut: readonly number[],
    rangeIn: (set: ShardSet) => ByteRange,
  ): Promise<ShardSet | undefined> {
    const positions = new Set(leftOut);
    const sources = this.reading.sources.map((source, position) => (positions.has(position) ? null : source));
    let set: ShardSet | undefined;
    try {
      set = await asChildJob(job, (child) => openSet(child, sources, DECODING_GRACE, this.reading.partial));
      const changesLength = this.storedLength !== undefined && set.length !== this.storedLength;
      if (changesLength || (set.endLost && !this.set.endLost)) return undefined;
      await this.decrypt(job, set, { ...rangeIn(set), crossCheck: true, write() {} });
      return set;
    } catch (failure) {
      if (failure instanceof ShardError) return undefined;
      throw failure;
    } finally {
      this.otherBytesRead += set?.bytesRead ?? 0;
    }
  }
}
