import type { ByteSource } from '../io/types.js';
import { openShards } from '../shards/open-shards.js';
import { withLateStores } from './decode.js';
import { chooseSet, type FoundSet, type SetOptions, surveyFor } from './finding/found-set.js';
import { Operation, type Places, type StoresOptions } from './operation.js';
import { withSpread } from './placement/spread.js';
import type { StoresReport } from './reports.js';

export interface OpenOptions extends Omit<StoresOptions, 'onProgress'>, SetOptions {}

/** The data of a set, to read at any position. Every read is confirmed by the digest. */
export interface StoredData extends ByteSource {
  read(offset: number, length: number): Promise<Uint8Array>;
  /** What has been seen and moved so far. */
  report(): StoresReport;
  /** Gives up the files that it has open, and the reads under way. */
  close(): void;
}

/** Finds a set once, for many reads. */
export async function openFromStores(stores: Places, options: OpenOptions = {}): Promise<StoredData> {
  const operation = new Operation(stores, options, ['set']);
  const { engine, signal } = operation.jobOptions;
  try {
    const survey = await surveyFor(operation, options.set, true);
    const open = async (set: FoundSet) => {
      const sources = set.files.map(({ source }) => source);
      return { set, data: await openShards(sources, { engine, signal }) };
    };
    let current = await withLateStores(survey, chooseSet(survey, options.set), open);
    return {
      name: current.set.name,
      size: current.data.size,
      read: (offset, length) =>
        withLateStores(survey, current.set, async (set) => {
          operation.check();
          // A silent store is asked only if the others will not do, and by now it may be back.
          for (const client of operation.clients) client.resetBreaker();
          if (set !== current.set && current.set.hurried) current = await open(set);
          return current.data.read(offset, length);
        }),
      report: () => withSpread(current.set, current.data.report()),
      close: () => operation.end(),
    };
  } catch (error) {
    operation.end();
    throw error;
  }
}
