// The simulated stores of one history, with their faults, and the truth about what they hold.
import { indices } from '../../support/shards.js';

/** The operations' timeout, in simulated milliseconds. A slow store answers within it. */
export const TIMEOUT = 2000;
const CHANGES = ['close', 'remove', 'rename'];
const never = () => new Promise(() => {});
const sleep = (milliseconds) => new Promise((resume) => setTimeout(resume, milliseconds));

/** The time in a set's id, read here without the library: 6 bytes after the first 8. */
export const timeOf = (id) => Number.parseInt(id.slice(16, 28), 16);

export class World {
  /** Called after every change to a store's files. */
  onChange = () => {};
  /** Called with the id of each set when its first shard appears. Gives what to remember of it, with its `k`. */
  describeNewSet;
  /** What is known of every set that has ever appeared, by id. */
  sets = new Map();
  #library;
  #random;
  #clock;

  constructor(library, random, clock, count) {
    this.#library = library;
    this.#random = random;
    this.#clock = clock;
    const sometimes = () => random.below(3) === 0;
    this.disks = indices(count).map((at) => ({
      name: `s${at}`,
      files: new Map(),
      /** The files at some earlier time, as a backup of the disk would bring them back. */
      snapshot: new Map(),
      /** One of: working, slow, away, hung, unreadable (it lists and writes, but refuses reads). */
      state: 'working',
      /** For one command: the disk fails after this many more calls, perhaps losing the reply to the last. */
      callsLeft: Infinity,
      abilities: { local: sometimes(), renames: !sometimes(), staged: !sometimes(), exclusive: !sometimes() },
    }));
  }

  /** The disks that answer every call. */
  get answering() {
    return this.disks.filter(({ state }) => state === 'working' || state === 'slow');
  }

  /** The sets of a name that have shards on these disks, each with the number of different shards there. */
  setsOf(name, disks = this.disks) {
    const found = new Map();
    for (const { files } of disks) {
      for (const { set, index } of files.values()) {
        if (set?.name === name) found.set(set, (found.get(set) ?? new Set()).add(index));
      }
    }
    return new Map([...found].map(([set, shards]) => [set, shards.size]));
  }

  /** All the codes in these histories decode from any k shards. */
  recoverableSetsOf(name, disks) {
    return [...this.setsOf(name, disks)].flatMap(([set, shards]) => (shards >= set.k ? set : []));
  }

  /**
   * Runs one command as a process of its own, which is killed before its call number `killAt` to the stores.
   * Gives the outcome of `Clock.run`, and `failing`: the disks that failed a call.
   */
  async run(command, killAt = Infinity) {
    const process = { callsLeft: killAt, failing: new Set() };
    const stores = this.disks.map((disk) => this.#storeOf(disk, process));
    const outcome = await this.#clock.run(command(stores), () => process.callsLeft < 0);
    process.callsLeft = -1;
    for (const disk of this.disks) disk.callsLeft = Infinity;
    if (outcome.error && !/^(Store|Shard|Producer)Error$/.test(outcome.error.name)) throw outcome.error;
    return { ...outcome, failing: process.failing };
  }

  async #call(disk, process, kind, effect) {
    const fail = (code) => {
      process.failing.add(disk);
      throw new this.#library.StoreError(code, disk.name, `injected at ${kind}`);
    };
    const apply = () => {
      const result = effect();
      if (CHANGES.includes(kind)) this.onChange();
      return result;
    };
    if (process.callsLeft-- <= 0) return never();
    if (disk.state === 'hung') return never(process.failing.add(disk));
    if (disk.state === 'away') fail('UNREACHABLE');
    if (disk.state === 'unreadable' && kind === 'read') fail('DENIED');
    if (disk.state === 'slow') await sleep(300 + this.#random.below(TIMEOUT / 2));
    if (process.callsLeft < 0) return never();
    if (disk.callsLeft-- > 0) return apply();
    if (disk.callsLeft === -1 && this.#random.below(2) === 0) apply();
    return fail('UNREACHABLE');
  }

  #fileOf(name, bytes) {
    const [, setName, index] = /^(.+)\.(\d+)(?:-\d+)?\.shard$/.exec(name) ?? [];
    if (setName === undefined) return { bytes };
    // The set's id is at byte 16 of a header.
    const id = bytes.toString('hex', 16, 32);
    if (!this.sets.has(id)) this.sets.set(id, { id, name: setName, ...this.describeNewSet(id) });
    return { bytes, set: this.sets.get(id), index: Number(index) };
  }

  #storeOf(disk, process) {
    const { local, renames, staged, exclusive } = disk.abilities;
    const call = (kind, effect = () => {}) => this.#call(disk, process, kind, effect);
    const refuse = (code, name) => {
      throw new this.#library.StoreError(code, disk.name, name);
    };
    const listed = ([name, { bytes }]) => ({
      name,
      size: bytes.length,
      read: (offset, length) => call('read', () => new Uint8Array(bytes.subarray(offset, offset + length))),
    });
    const sink = (name, { replace }, chunks = []) => ({
      write: (chunk) => call('write', () => chunks.push(chunk)),
      ...(staged && { prepare: () => call('prepare') }),
      close: () =>
        call('close', () => {
          if (exclusive && !replace && disk.files.has(name)) refuse('EXISTS', name);
          disk.files.set(name, this.#fileOf(name, Buffer.concat(chunks)));
        }),
      abort: () => call('abort'),
    });
    const rename = (from, to) =>
      call('rename', () => {
        if (!disk.files.has(from)) refuse('NOT_FOUND', from);
        if (exclusive && disk.files.has(to)) refuse('EXISTS', to);
        disk.files.set(to, disk.files.get(from)).delete(from);
      });
    return {
      name: disk.name,
      local,
      list: () => call('list', () => [...disk.files].map(listed)),
      write: (name, options) => call('open', () => sink(name, options)),
      remove: (name) => call('remove', () => disk.files.delete(name)),
      ...(renames && { rename }),
    };
  }
}
