import { type ChosenSet, type ReshapeReport, reshapeAllSets, reshapeStores } from '../../stores/index.js';
import { shortId } from '../../stores/names.js';
import { ALL_FLAG, allSetsOutcome, wantsAll } from '../all-sets.js';
import type { Arguments, Command, Outcome } from '../arguments.js';
import { codecFromFlags } from '../code-flags.js';
import { offerAll, refusedValue, usageError } from '../errors.js';
import { findings, versionWarnings } from '../findings.js';
import { ENGINE_FLAG, SET_FLAG, storesOptions, TIMEOUT_FLAG } from '../flags.js';
import { KEY_FILE_FLAG, keyFromFile } from '../key-file.js';
import { nameFlag, suggestShorterName } from '../names.js';
import { NEW_SET_FLAGS, newSetOptions, newSetOutcome } from '../new-set.js';
import { placesToRead, refuseOddNewStores, STORES_FLAG, storesToWrite, usingStores } from '../places.js';
import { codeName, nameList } from '../text.js';

/** With -o, a store may get a shard of the new set beside one of the original, which can then no longer be read by name. */
function sharedStoreWarnings({ original, name, stores }: ReshapeReport): string[] {
  const holders = (spread: typeof stores): string[] =>
    spread.flatMap((store) => (store.shards.length > 0 ? store.name : []));
  const shared = holders(stores).filter((store) => holders(original.stores).includes(store));
  if (name !== original.name || shared.length === 0) return [];
  return [
    `Warning: two sets in ${nameList(shared)} are now called ${name}. To decode or remove the original, give --set ${shortId(original.set)}.`,
  ];
}

function outcomeOf(report: ReshapeReport, inPlace: boolean): Outcome {
  const { original, name, directoriesMade } = report;
  const outcome = newSetOutcome(`Stored ${name}`, report);
  const skipped = original.skipped.filter((entry) => !directoriesMade.includes(entry.name));
  const fate = inPlace ? 'has been replaced' : 'is left as it was';
  return {
    ...outcome,
    warnings: [
      ...versionWarnings(original),
      ...outcome.warnings,
      ...(inPlace ? [] : sharedStoreWarnings(report)),
    ],
    summary: [
      ...findings(inPlace ? { ...original, superseded: [] } : original, skipped),
      ...outcome.summary,
      `The original, set ${shortId(original.set)} (${codeName(original.spec)}), ${fate}.`,
    ],
  };
}

async function run(given: Arguments): Promise<Outcome> {
  const all = wantsAll(given);
  const addresses = given.texts('output');
  const inPlace = addresses.length === 0;
  if (inPlace) given.refuse(['name'], 'needs -o STORE');
  if (addresses.includes('-')) throw usageError('-o must be a directory: reshape writes several files');
  const output = inPlace ? undefined : await storesToWrite(addresses, given.has('allow-missing'));
  const places = await placesToRead(given);
  refuseOddNewStores(output ?? places);
  const options = {
    ...storesOptions(given, 'Reshaping'),
    ...newSetOptions(given),
    output,
    key: await keyFromFile(given),
    newKey: await keyFromFile(given, 'new-key-file'),
    allowDisclosure: given.has('allow-disclosure'),
  };
  const code = ({ info }: ChosenSet) =>
    codecFromFlags(given, options.engine, (output ?? places).length, info);
  return usingStores([...places, ...(output ?? [])], async (signal) => {
    if (all) {
      return allSetsOutcome<ReshapeReport>(
        given,
        (hooks) => reshapeAllSets(places, code, { ...options, ...hooks, signal }),
        (report) => outcomeOf(report, inPlace),
      );
    }
    const chosen = { set: given.text('set'), name: nameFlag(given) };
    const reshaping = reshapeStores(places, code, { ...options, ...chosen, signal });
    return outcomeOf(await reshaping.catch(refusedValue).catch(offerAll), inPlace);
  });
}

export const reshape: Command = {
  purpose: "change a stored set's code, shape or stores",
  usage: ['reshape STORE... [--set NAME|ID | --all] [-o STORE...] [options]'],
  description: `Decodes a set and encodes it again, with no scratch copy. The new set appears only once all
the data has been read and confirmed by its digest. Without -o, it is spread over all the
stores given, and then the original is deleted. With -o, the original is left as it is.

The set keeps its code, n and k unless you give others. But if its n shards would not spread
evenly over the stores, n and k are chosen as in encode. "shardmend encode --help" lists
the codes.`,
  flags: {
    set: SET_FLAG,
    all: ALL_FLAG,
    output: { short: 'o', value: 'STORE', repeats: true, help: 'write there, and leave the original' },
    name: { value: 'NAME', help: 'with -o, what to call the new set (default: as the original)' },
    force: { short: 'f', help: 'also replace other sets of that name' },
    ...NEW_SET_FLAGS,
    code: { ...NEW_SET_FLAGS.code, help: "the new code (default: the set's own)" },
    encrypt: { help: 'encrypt a plain set; an encrypted set always stays so' },
    'key-file': KEY_FILE_FLAG,
    'new-key-file': { value: 'FILE', help: "the new set's key (default: the same as before, if any)" },
    'allow-disclosure': { help: 'permit storing a secret with a code that does not hide it' },
    stores: STORES_FLAG,
    timeout: TIMEOUT_FLAG,
    engine: ENGINE_FLAG,
  },
  examples: [
    'shardmend reshape shards --code clay',
    'shardmend reshape /mnt/a /mnt/b /mnt/c /mnt/d /mnt/e /mnt/f --all -n 6 -k 4',
    'shardmend reshape shards --set photos.tar -o /mnt/a -o ssh://nas/srv/shards -o s3://bucket/shards',
  ],
  run: (given) => run(given).catch(suggestShorterName),
};
