// Whole histories of a few names in a few stores. Commands alternate with faults, and a model checks every step.
import assert from 'node:assert/strict';
import { seeded } from '../../support/random.js';
import { Clock } from './clock.js';
import { Model } from './model.js';
import { TIMEOUT, timeOf, World } from './world.js';

const NAMES = ['db', 'db.1'];
const DAY = 86_400_000;

class ProducerError extends Error {
  name = 'ProducerError';
}

class History {
  /** What happened, for the message of a failure. */
  log = [];

  constructor(library, seed, clock, tally) {
    const random = seeded(seed);
    Object.assign(this, { library, random, clock, tally });
    this.world = new World(library, random, clock, 2 + random.below(5));
    this.models = new Map(NAMES.map((name) => [name, new Model(this.world, name)]));
    this.code = this.newCode();
  }

  async run() {
    const steps = 3 + this.random.below(7);
    for (let step = 0; step < steps; step++) {
      const name = NAMES[this.oneIn(8) ? 1 : 0];
      this.clock.offset += DAY;
      const commands = [
        'encode',
        'encode',
        'encode',
        'encode',
        'reshape',
        'repair',
        'repair',
        'remove',
        'list',
      ];
      const command = step === 0 ? 'encode' : this.random.pick(commands);
      for (const disk of this.world.disks) if (this.oneIn(3)) disk.snapshot = new Map(disk.files);
      await this[command](name);
      for (let faults = this.random.below(3); faults > 0; faults--) this.fault();
      await this.decode(name);
    }
    for (const disk of this.world.disks) disk.state = 'working';
    this.log.push('all stores work');
    for (const name of NAMES) if (this.world.setsOf(name).size > 0) await this.decode(name);
  }

  oneIn(count) {
    return this.random.below(count) === 0;
  }

  count(what) {
    this.tally[what] = (this.tally[what] ?? 0) + 1;
  }

  /** A code that survives the loss of any one store. Some leave stores unused, and some put several shards in each. */
  newCode() {
    const { random, world } = this;
    const stores = world.disks.length;
    const n = this.oneIn(4) ? 2 + random.below(7) : stores;
    const k = 1 + random.below(n - Math.ceil(n / stores));
    return { code: k > 1 && n - k > 1 && this.oneIn(8) ? 'clay' : 'rs', n, k };
  }

  fault() {
    const { random, world, clock } = this;
    const disk = random.pick(world.disks);
    const kind = random.pick([
      'away',
      'away',
      'hung',
      'slow',
      'unreadable',
      'back',
      'back',
      'back',
      'swap',
      'empty',
      'restore',
      'jump',
    ]);
    if (kind === 'jump') clock.offset += (random.below(40) - 25) * DAY;
    else if (kind === 'empty') disk.files.clear();
    else if (kind === 'restore') disk.files = new Map(disk.snapshot);
    // Stores come back with what they held when they left, which by now may be stale.
    else if (kind === 'back') for (const other of world.disks) other.state = 'working';
    // The hardest case for versions: the stores that missed the last write are now the only ones that answer.
    else if (kind === 'swap') for (const other of world.disks) other.state = this.opposite(other.state);
    else disk.state = kind;
    const states = world.disks.map(({ state }) => state);
    this.log.push(`${kind} ${disk.name}: ${states}, day ${Math.floor(clock.offset / DAY)}`);
  }

  opposite(state) {
    return state === 'working' ? this.random.pick(['away', 'slow', 'slow', 'hung', 'unreadable']) : 'working';
  }

  /**
   * Runs a command that may change the stores, and perhaps kills it or breaks a store under it. After every single
   * change, each name must still have a recoverable set if it had one, unless it is the name `removing`.
   */
  async change(title, command, removing) {
    const { world, random } = this;
    const protectedNames = NAMES.filter(
      (name) => name !== removing && world.recoverableSetsOf(name).length > 0,
    );
    const lost = new Set();
    world.onChange = () => {
      for (const name of protectedNames) if (world.recoverableSetsOf(name).length === 0) lost.add(name);
    };
    const killAt = this.oneIn(3) ? random.below(22 * world.disks.length) : Infinity;
    if (this.oneIn(4)) random.pick(world.disks).callsLeft = random.below(22);
    const outcome = await world.run(command, killAt);
    const ending = outcome.killed ? 'killed' : outcome.error ? 'failed' : 'done';
    this.count(`${title.split(' ')[0]} ${ending}`);
    this.log.push(`${title}: ${ending} ${outcome.error?.message ?? ''}\n${this.describeDisks()}`);
    assert.deepEqual([...lost], [], 'a name was left with no recoverable set');
    return outcome;
  }

  describeDisks() {
    const describe = ([name, { set }]) => (set ? `${name}=${set.id.slice(0, 4)}` : name);
    return this.world.disks
      .map(({ name, files }) => `    ${name}: ${[...files].map(describe).join(' ')}`)
      .join('\n');
  }

  /** Runs a command that writes a set of `name`, and tells the model if it is acknowledged. */
  async write(title, name, command) {
    const { world } = this;
    const before = world.disks.map((disk) => [disk, world.setsOf(name, [disk])]);
    const outcome = await this.change(title, command);
    if (!outcome.result) return outcome;
    const seen = new Set(
      before.flatMap(([disk, sets]) => (outcome.failing.has(disk) ? [] : [...sets.keys()])),
    );
    const written = world.sets.get(outcome.result.set);
    assert(world.recoverableSetsOf(name).includes(written), 'an acknowledged set is not recoverable');
    return { ...outcome, acknowledge: () => this.models.get(name).acknowledge(written.id, seen), seen };
  }

  async encode(name) {
    const { library, random, world } = this;
    if (this.oneIn(6)) this.code = this.newCode();
    const { code } = this;
    const producer = random.pick(['empty', 'failing', ...Array(18).fill('good')]);
    const data = Buffer.from(random.bytes(producer === 'empty' ? 0 : 8 + random.below(200)));
    function* stream() {
      yield data;
      if (producer === 'failing') throw new ProducerError();
    }
    const allowMissing = this.oneIn(5) ? 0 : code.n;
    const options = { name, overwrite: !this.oneIn(10), allowMissing, pieceSize: 64, timeout: TIMEOUT };
    world.describeNewSet = () => ({ data, ...code });
    if (producer !== 'failing') this.models.get(name).attempt(data);
    const title = `encode ${JSON.stringify([code, options])} from a ${producer} producer`;
    const input = producer === 'good' ? data : stream();
    const { acknowledge, seen } = await this.write(title, name, (stores) =>
      library.encodeToStores(input, stores, code, options),
    );
    if (!acknowledge) return;
    const replacedData = [...seen].some((set) => set.data.length > 0);
    assert(producer === 'good' || (producer === 'empty' && !replacedData), 'a failed producer replaced data');
    acknowledge();
  }

  async reshape(name) {
    const { library, world } = this;
    const code = this.newCode();
    const model = this.models.get(name);
    // The new set holds the data of the one that was read, so reading that one must have been allowed.
    let verdict;
    const choose = ({ info }) => {
      const original = world.sets.get(info.set);
      verdict = model.verdictOn(original);
      if (verdict) model.attempt(original.data);
      world.describeNewSet = () => ({ data: original.data, ...code });
      return code;
    };
    const options = { set: name, allowMissing: this.oneIn(3) ? 0 : code.n, timeout: TIMEOUT };
    const title = `reshape ${JSON.stringify([code, options])}`;
    const { acknowledge } = await this.write(title, name, (stores) =>
      library.reshapeStores(stores, choose, options),
    );
    if (!acknowledge) return;
    assert(verdict, 'reshape made an outdated version the newest');
    if (verdict.startsWith('limit')) this.count(`reshape, ${verdict}`);
    this.code = code;
    acknowledge();
  }

  async repair(name) {
    const { library, world } = this;
    const all = this.oneIn(2);
    const shardsBefore = world.disks.map(({ files }) => new Set(files.values()));
    const seenBefore = world.disks.map((disk) =>
      NAMES.flatMap((one) => [...world.setsOf(one, [disk]).keys()]),
    );
    const { failing } = await this.change(`repair ${all ? '--all' : name}`, (stores) =>
      all
        ? library.repairAllSets(stores, { timeout: TIMEOUT })
        : library.repairStores(stores, { set: name, timeout: TIMEOUT }),
    );
    const seen = seenBefore.flatMap((sets, at) => (failing.has(world.disks[at]) ? [] : sets));
    for (const [at, { files }] of world.disks.entries()) {
      const now = new Set(files.values());
      for (const file of shardsBefore[at]) assert(!file.set || now.has(file), 'repair deleted a shard');
      for (const { set } of [...now].filter((file) => !shardsBefore[at].has(file))) {
        const isNewer = (other) => other.name === set.name && timeOf(other.id) > timeOf(set.id);
        assert(!seen.some(isNewer), 'a superseded set was repaired');
      }
    }
  }

  async remove(name) {
    const { library, world } = this;
    if (this.oneIn(2)) {
      await this.change('remove --superseded', (stores) =>
        library.removeSuperseded(stores, { timeout: TIMEOUT }),
      );
      return;
    }
    this.models.get(name).forget();
    const removing = (stores) => library.removeSet(stores, name, { timeout: TIMEOUT });
    const { result } = await this.change(`remove ${name}`, removing, name);
    if (result?.unreached.length === 0 && result.kept.length === 0) {
      assert.equal(world.setsOf(name).size, 0, 'remove left shards without saying so');
    }
  }

  async list() {
    const { library, world } = this;
    const { result, failing } = await this.change('list', (stores) =>
      library.listSets(stores, { timeout: TIMEOUT }),
    );
    if (!result || world.answering.some((disk) => failing.has(disk))) return;
    const expected = NAMES.flatMap((name) => {
      const sets = [...world.setsOf(name, world.answering)];
      const newest = Math.max(...sets.map(([{ id }]) => timeOf(id)));
      return sets.map(([{ id }, shards]) => [id, name, shards, timeOf(id) < newest]);
    });
    const listed = result.map(({ set, name, shards, state }) => [set, name, shards, state === 'superseded']);
    assert.deepEqual(listed.sort(), expected.sort(), 'list does not show what the stores hold');
  }

  async decode(name) {
    const { library, world, random } = this;
    const model = this.models.get(name);
    const chunks = [];
    const sink = { write: (chunk) => chunks.push(chunk) };
    const inSomeOrder = (stores) => (this.oneIn(4) ? random.sample(stores, stores.length) : stores);
    const { result, error } = await world.run((stores) =>
      library.decodeFromStores(inSomeOrder(stores), sink, { set: name, timeout: TIMEOUT }),
    );
    this.log.push(`decode ${name}: ${error?.message ?? `set ${result.set.slice(0, 4)}`}`);
    if (error) {
      // An error is always safe, but a decoder that always failed must not pass.
      const { acknowledged } = model;
      const isRival = (set) => set !== acknowledged && timeOf(set.id) >= timeOf(acknowledged.id);
      const atHand = world.recoverableSetsOf(name, world.answering).includes(acknowledged);
      assert(!atHand || [...world.setsOf(name).keys()].some(isRival), 'decode failed for no reason');
      return this.count('decode: error');
    }
    const set = world.sets.get(result.set);
    assert(set.name === name && set.data.equals(Buffer.concat(chunks)), 'decode gave wrong bytes');
    const warned = result.mayHoldNewer?.length > 0;
    assert(
      !warned || world.disks.some(({ state }) => state !== 'working'),
      'decode warned, though all stores work',
    );
    const verdict = warned ? 'warning about a silent store' : model.verdictOn(set);
    assert(verdict, `decode gave an outdated version, and not set ${model.acknowledged?.id.slice(0, 4)}`);
    this.count(`decode: ${verdict}`);
  }
}

/**
 * Runs the histories with the seeds from `first` on, and returns how often each outcome occurred.
 * `library` is the entry `shardmend/stores`. A failure's message tells the whole history.
 */
export async function runHistories(library, count, { first = 0, onProgress, onFailure } = {}) {
  const tally = {};
  for (let seed = first; seed < first + count; seed++) {
    const clock = new Clock();
    const history = new History(library, seed, clock, tally);
    const restoreClock = clock.install();
    try {
      await history.run().finally(restoreClock);
    } catch (cause) {
      const failure = new Error(`history ${seed}: ${cause.message}\n${history.log.join('\n')}`, { cause });
      if (!onFailure) throw failure;
      onFailure(failure);
    }
    onProgress?.(seed - first + 1);
  }
  return tally;
}
