// Picks one set among the files found, and says what was wrong with the rest.
import type { SetReport, ShardError, ShardInfo } from '../index.js';
import type { InputFile } from '../node/files/input-file.js';
import type { Arguments } from './arguments.js';
import { asFailure, EXIT, Failure } from './errors.js';
import { commonName } from './names.js';
import { type Found, findShardFiles, type ShardFile, type Skipped } from './shard-files.js';
import { codeName, count, shardList, shortened, table } from './text.js';

/** The files of one set, with those that do not say what they are. */
export interface ChosenSet extends Found {
  /** What one of its shards says. */
  info: ShardInfo;
  /** The files known to be its shards. */
  members: ShardFile[];
  /** Those of `files`, in order. */
  sources: InputFile[];
}

export function nameOfSet(files: readonly ShardFile[]): string | undefined {
  return commonName(files.map(({ source }) => source.name));
}

function skippedLines({ files, skipped }: Found): string[] {
  const strays = files.flatMap(({ problem }) => (problem?.details.sources ?? []) as Skipped[]);
  return shortened([...skipped, ...strays].map(({ name, reason }) => `  skipped ${name}: ${reason}`));
}

function groupBySet(files: readonly ShardFile[]): Map<string, ShardFile[]> {
  const sets = new Map<string, ShardFile[]>();
  for (const file of files) {
    if (file.info) sets.get(file.info.set)?.push(file) ?? sets.set(file.info.set, [file]);
  }
  return sets;
}

function cannotChoose(
  sets: Map<string, ShardFile[]>,
  status: number,
  code: string,
  message: string,
): Failure {
  const listed = [...sets].map(([set, files]) => {
    const { spec, n } = files[0].info as ShardInfo;
    const shards = new Set(files.map(({ info }) => info?.index)).size;
    return { set, name: nameOfSet(files), spec, n, shards, files: files.map(({ source }) => source.name) };
  });
  const rows = listed.map(({ set, name, spec, n, shards, files }) => [
    set.slice(0, 8),
    name ?? files[0],
    codeName(spec),
    `${shards} of ${n} shards`,
  ]);
  return new Failure(status, code, message, { sets: listed }, shortened(table(rows, '  ')));
}

function besideOthers(unsupported: ShardError): Failure {
  const failure = asFailure(unsupported);
  failure.notes.push('The other shards can be read: choose their set with --set.');
  return failure;
}

/** The one set among the operands, or the one that `--set` picks. */
export async function chooseSet(given: Arguments): Promise<ChosenSet> {
  const operands = given.someOperands('SHARD or DIR');
  const found = await findShardFiles(operands);
  if (found.failures.length === operands.length) throw found.failures[0];
  const sets = groupBySet(found.files);
  const unsupported = found.files.filter(({ problem }) => problem?.code === 'UNSUPPORTED_FORMAT');
  if (sets.size === 0) {
    if (unsupported.length > 0) throw unsupported[0].problem;
    const where = operands.length === 1 ? `in ${operands[0]}` : `among the ${operands.length} given`;
    const details = { skipped: found.skipped };
    throw new Failure(
      EXIT.unrecoverable,
      'NOT_A_SHARD',
      `no shard files ${where}`,
      details,
      skippedLines(found),
    );
  }

  const wanted = given.text('set');
  // A name such as "db" could also begin an id.
  let chosen = [...sets].filter(([, files]) => wanted === undefined || nameOfSet(files) === wanted);
  if (chosen.length === 0) chosen = [...sets].filter(([id]) => id.startsWith(wanted as string));
  if (chosen.length === 0)
    throw cannotChoose(sets, EXIT.usage, 'NO_SUCH_SET', `--set ${wanted} is none of these:`);
  // Whether sets are really mixed is left to the library: the odd file may be a shard with a wrong header.
  const [[, members]] = chosen.sort(([, a], [, b]) => b.length - a.length);
  const ids = new Set(chosen.map(([id]) => id));
  // What a later shardmend wrote is of another set, and must not keep this one from being read.
  const files = found.files.filter((file) =>
    file.info ? ids.has(file.info.set) : !unsupported.includes(file),
  );
  for (const { source, problem } of unsupported) {
    if (wanted === undefined) throw besideOthers(problem as ShardError);
    found.skipped.push({ name: source.name, reason: 'it is in a format that this shardmend cannot read' });
  }
  const sources = files.map(({ source }) => source);
  return { ...found, files, members, sources, info: members[0].info as ShardInfo };
}

/** Adds what the library cannot know: the names of sets, and the files that were passed over. */
export function explainShortfall(set: ChosenSet, error: unknown): never {
  const failure = asFailure(error);
  if (failure.code === 'MIXED_SETS') {
    const sets = groupBySet(set.files);
    const message = `these shards belong to ${sets.size} different sets; choose one with --set`;
    throw cannotChoose(sets, failure.status, failure.code, message);
  }
  if (failure.status === EXIT.unrecoverable) {
    failure.notes.push(...skippedLines(set));
    failure.details.skipped = set.skipped;
  }
  throw failure;
}

/** One line for each file that is not simply a good shard, and one for the shards that no file holds. */
export function findings(report: SetReport, set: ChosenSet): string[] {
  const lines = (wanted: string) => report.sources.filter(({ status }) => status === wanted);
  const damaged = lines('damaged').map(({ name, index, damage }) => {
    const more = damage.length > 2 ? `; ${count(damage.length - 2, 'more place')}` : '';
    const first = damage.slice(0, 2).map(({ message }) => message);
    return `damaged   ${name} (shard ${index}): ${first.join('; ')}${more}`;
  });
  const others = [
    ...set.skipped.map(({ name, reason }) => `skipped   ${name}: ${reason}`),
    ...lines('stray').map(({ name, damage }) => `skipped   ${name}: ${damage[0]?.message ?? 'not a shard'}`),
    ...lines('duplicate').map(({ name, index }) => `duplicate ${name} (shard ${index})`),
  ];
  const missing = report.missing.length > 0 ? [`missing   ${shardList(report.missing)}`] : [];
  return [...shortened(others, 20), ...shortened(damaged), ...missing];
}
