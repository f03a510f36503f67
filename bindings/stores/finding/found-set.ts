// Sorts the files of a survey into sets, and picks one.

import { cachedCodeOfSpec } from '../../codec/compiled-cache.js';
import type { Code } from '../../codes/code.js';
import { isDecodable } from '../../codes/recovery.js';
import { ShardError } from '../../errors.js';
import type { ShardInfo } from '../../format/info.js';
import { groupBy } from '../../lists.js';
import { expected } from '../../validate.js';
import { commonName, markerName } from '../names.js';
import type { Operation } from '../operation.js';
import type { SetListing, Skipped } from '../reports.js';
import type { FoundFile } from './found-file.js';
import { Survey } from './survey.js';

export interface SetOptions {
  /** Of several sets, the one with this name, or whose id begins so. */
  set?: string;
}

/** Files whose labels name one set. There is at least one. */
export type Members = readonly FoundFile[];

export const infoOf = (members: Members): ShardInfo => members[0].info as ShardInfo;
export const nameOf = (members: Members): string | undefined =>
  commonName(members.map(({ file }) => file.name));
const indicesOf = (members: Members): number[] => [
  ...new Set(members.map(({ info }) => info?.index as number)),
];

export function isUnsupported({ problem }: FoundFile): boolean {
  return problem?.code === 'UNSUPPORTED_FORMAT';
}

/** Why a file is taken for no shard. */
export function strayOf({ path, problem }: FoundFile): Skipped {
  const [source] = (problem?.details.sources ?? []) as Skipped[];
  return { name: path, reason: source?.reason ?? problem?.message };
}

/** Larger than the shard that it holds, and not named as one. */
function mayBeArchive({ file, info }: FoundFile): boolean {
  return file.size > (info?.fileSize ?? Infinity) && !file.name.endsWith('.shard');
}

/** A stray shard inside some archive makes no set, unless there is no other. */
export function setsIn(files: readonly FoundFile[]): Members[] {
  const labelled = files.filter(({ info }) => info);
  const sets = [...groupBy(labelled, ({ info }) => info?.set).values()];
  const apart = sets.filter(
    (members) => !members.every(mayBeArchive) || indicesOf(members).length >= infoOf(members).k,
  );
  return apart.length > 0 ? apart : sets;
}

export function listingOf(members: Members): SetListing {
  const { set, spec, n } = infoOf(members);
  const files = members.map(({ path }) => path);
  return { set, name: nameOf(members), spec, n, shards: indicesOf(members).length, files };
}

/** The files of one set, with those that do not say what they are. */
export class FoundSet {
  readonly operation: Operation;
  /** What the functions on shard files are given, so reports on sources follow this order. */
  readonly files: readonly FoundFile[];
  readonly members: Members;
  readonly info: ShardInfo;
  readonly name: string | undefined;
  readonly code: Code;
  readonly skipped: Skipped[];
  /** Some stores or files had not answered yet. */
  readonly hurried: boolean;
  /** They say that the run which wrote the set did not finish. */
  readonly markers: Survey['markers'];

  constructor(
    { operation, complete, markers }: Survey,
    files: readonly FoundFile[],
    members: Members,
    skipped: Skipped[],
  ) {
    this.hurried = !complete;
    this.operation = operation;
    this.files = files;
    this.members = members;
    this.skipped = skipped;
    this.info = infoOf(members);
    this.name = nameOf(members);
    this.markers = markers.filter(({ name }) => name.endsWith(markerName('', this.info.set)));
    this.code = cachedCodeOfSpec(this.info.spec, operation.jobOptions.engine).code;
  }

  /** Adds to an error what the functions on shard files cannot know: names of sets, and files passed over. */
  explain(error: unknown): unknown {
    if (!(error instanceof ShardError)) return error;
    if (error.code === 'MIXED_SETS') {
      const sets = setsIn(this.files).map(listingOf);
      const message = `these shards belong to ${sets.length} different sets; choose one with \`set\``;
      return new ShardError(error.code, message, { sets });
    }
    const strays = this.files.filter(({ info }) => !info).map(strayOf);
    return new ShardError(error.code, error.message, { ...error.details, skipped: this.skipped, strays });
  }
}

function matching(sets: readonly Members[], wanted: string | undefined): Members[] {
  // A name such as "db" could also begin an id.
  const named = sets.filter((members) => wanted === undefined || nameOf(members) === wanted);
  return named.length > 0
    ? named
    : sets.filter((members) => infoOf(members).set.startsWith(wanted as string));
}

export function noShards(survey: Survey): ShardError {
  const { files, skipped, operation } = survey;
  const [{ client, files: names }, ...others] = operation.places;
  const sole = names?.length === 1 ? client.locate(names[0]) : client.name;
  const where = others.length === 0 ? `in ${sole}` : `among the ${others.length + 1} given`;
  const error = new ShardError('NOT_A_SHARD', `no shard files ${where}`, {
    skipped,
    strays: files.map(strayOf),
  });
  return files.find(isUnsupported)?.problem ?? error;
}

/** The one set that the survey has found, or the one that is `wanted`. */
export function chooseSet(survey: Survey, wanted: string | undefined): FoundSet {
  survey.requireSome();
  const { files, skipped } = survey;
  const sets = setsIn(files);
  if (sets.length === 0) throw noShards(survey);
  const chosen = matching(sets, wanted);
  if (chosen.length === 0) {
    throw new ShardError('NO_SUCH_SET', `\`set\` ${wanted} is none of the sets that are there`, {
      sets: sets.map(listingOf),
    });
  }
  // What a later shardmend wrote is of another set, and must not keep this one from being read.
  for (const { path, problem } of files.filter(isUnsupported)) {
    const { code, message, details } = problem as ShardError;
    if (wanted === undefined) throw new ShardError(code, message, { ...details, sets: sets.map(listingOf) });
    skipped.push({ name: path, reason: 'it is in a format that this shardmend cannot read' });
  }
  // Whether sets are really mixed shows when they are opened: the odd file may be a shard with a wrong header.
  const [members] = chosen.sort((a, b) => b.length - a.length);
  const ids = new Set(chosen.map((set) => infoOf(set).set));
  const kept = files.filter((file) => (file.info ? ids.has(file.info.set) : !isUnsupported(file)));
  return new FoundSet(survey, kept, members, skipped);
}

/** Surveys the stores for a set. In a `hurry`, stores that lag are not waited for once others suffice. */
export async function surveyFor(
  operation: Operation,
  wanted: string | undefined,
  hurry = false,
): Promise<Survey> {
  if (wanted !== undefined && (typeof wanted !== 'string' || wanted === '')) {
    throw new TypeError(expected('set', 'the name or id of a set', wanted));
  }
  const suffices = (members: Members): boolean => {
    const { code } = cachedCodeOfSpec(infoOf(members).spec, operation.jobOptions.engine);
    return isDecodable(code, indicesOf(members));
  };
  const take = async (name?: string): Promise<Survey> => {
    const survey = new Survey(operation, name);
    await survey.until(() => hurry && matching(setsIn(survey.files), wanted).some(suffices));
    return survey;
  };
  // Reading the labels of a whole bucket takes long, and a name spares that. An id does not.
  if (wanted !== undefined && !/^[0-9a-f]+$/.test(wanted) && operation.clients.some(({ local }) => !local)) {
    const survey = await take(wanted);
    if (matching(setsIn(survey.files), wanted).length > 0) return survey;
  }
  return take();
}

export async function findSet(operation: Operation, wanted: string | undefined): Promise<FoundSet> {
  return chooseSet(await surveyFor(operation, wanted), wanted);
}
