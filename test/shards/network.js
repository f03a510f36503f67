// Sources behind a simulated network, and a clock that jumps, so that no test waits or depends on the machine.
import { expect, vi } from 'vitest';
import { join, joinStream } from '../../bindings/index.js';
import { expectBytes } from '../support/shards.js';
import { memorySink } from './support.js';

const sleep = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

/** Runs `work` in simulated time. Gives its result, and the milliseconds that it took. */
export async function simulated(work) {
  vi.useFakeTimers({
    toFake: ['setTimeout', 'clearTimeout', 'setInterval', 'clearInterval', 'setImmediate', 'performance'],
  });
  try {
    const start = performance.now();
    let took;
    const running = work();
    const end = () => {
      took = performance.now() - start;
    };
    running.then(end, end);
    while (took === undefined) {
      await vi.advanceTimersToNextTimerAsync();
      if (performance.now() - start > 600_000) throw new Error('it never ends');
    }
    return { result: await running, took, timersLeft: vi.getTimerCount() };
  } finally {
    vi.useRealTimers();
  }
}

/** Joins in simulated time, and expects `wanted`. Gives what `simulated` gives, and the `report`. */
export async function joined(sources, wanted, options) {
  let report;
  const run = await simulated(() => join(sources, { ...options, onReport: (given) => (report = given) }));
  expectBytes(run.result, wanted);
  return { ...run, report };
}

/** Joins in simulated time, and expects `wanted`, although an abandoned read writes into the buffers in `lent`. */
export async function expectLateReadIsHarmless(sources, lent, wanted) {
  // Stripes are confirmed before they are written, so this is the moment at which no check would notice.
  const sink = memorySink();
  sink.writeFrom = (chunks) => {
    for (const target of lent) target.fill(0xee);
    sink.write(Buffer.concat(chunks));
  };
  await simulated(() => joinStream(sources, sink));
  expect(lent.length).toBeGreaterThan(0);
  expectBytes(sink.bytes(), wanted);
}

/**
 * A source whose reads each take `delay` milliseconds: a number, `Infinity`, or a function of the offset and
 * the length, which may also throw. It ignores signals, and logs its `reads`. With `lend` it has `readInto`.
 */
export function host(bytes, delay, { lend = false, ...fields } = {}) {
  const reads = [];
  const read = async (offset, length, { signal } = {}) => {
    const entry = { offset, length, signal, answered: false, start: performance.now() };
    reads.push(entry);
    const wait = typeof delay === 'function' ? delay(offset, length) : delay;
    if (wait > 0) await (wait === Infinity ? new Promise(() => {}) : sleep(wait));
    entry.answered = true;
    entry.end = performance.now();
    return bytes.subarray(offset, offset + length);
  };
  const readInto = async (offset, targets, options) => {
    const length = targets.reduce((total, target) => total + target.length, 0);
    let rest = await read(offset, length, options);
    for (const target of targets) {
      target.set(rest.subarray(0, target.length));
      rest = rest.subarray(target.length);
    }
  };
  return { size: bytes.length, reads, read, ...(lend && { readInto }), ...fields };
}

/** Labels and end marks are shorter than this. */
const isData = (length) => length > 160;

/** A delay for a source that gives its labels like the others. */
export const onData =
  (delay, usual = 30) =>
  (offset, length) => {
    if (!isData(length)) return usual;
    return typeof delay === 'function' ? delay(offset) : delay;
  };

export const dataReads = (source) => source.reads.filter(({ length }) => isData(length));

/** The most reads of data that were in flight at one time, over all these sources. */
export function mostInFlight(sources) {
  const reads = sources.flatMap(dataReads);
  const inFlightAt = (time) =>
    reads.filter(({ start, end = Infinity }) => start <= time && time < end).length;
  return Math.max(...[...new Set(reads.map(({ start }) => start))].map(inFlightAt));
}

export function readsTwice(source) {
  const reads = dataReads(source).toSorted((a, b) => a.offset - b.offset);
  return reads.some(({ offset }, at) => at > 0 && offset < reads[at - 1].offset + reads[at - 1].length);
}
