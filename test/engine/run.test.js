import { describe, expect, test } from 'vitest';
import { ProgramBuilder, ZERO } from '../../bindings/engine/builder.js';
import { selectEngine } from '../../bindings/engine/select.js';
import { applyRows, times } from '../support/naive-field.js';
import { seeded } from '../support/random.js';
import { FULL_RUN } from '../support/scale.js';
import { ENGINES, expectBytes, indices } from '../support/shards.js';

/** Entries that steer the choice of kernel: XOR, shifts, tables, sparse rows and general linear maps. */
const ENTRY_KINDS = [
  (random) => random.below(2),
  (random) => random.below(8),
  (random) => random.below(256),
  (random) => (random.below(4) ? random.below(2) : random.below(256)),
  (random) => (random.below(3) ? 256 + random.below(5) : random.below(3)),
];

function applyEntry(entry, maps, byte) {
  if (entry < 256) return times(entry, byte);
  return indices(8).reduce((sum, bit) => sum ^ ((byte >> bit) & 1 ? maps[8 * (entry - 256) + bit] : 0), 0);
}

/** A random program, with what it must give: every region's bytes, worked out one at a time. */
function randomProgram(random, input, inputRegions, length) {
  const builder = new ProgramBuilder();
  const values = builder.input(inputRegions).map((region, at) => ({
    region,
    bytes: Uint8Array.from({ length }, (_, i) => input[at * length + i] ?? 0),
  }));
  values.push({ region: ZERO, bytes: new Uint8Array(length) });
  for (let steps = 1 + random.below(4); steps > 0; steps--) {
    const [rows, columns] = [1 + random.below(9), 1 + random.below(random.pick([3, 12, 70]))];
    const kind = random.pick(ENTRY_KINDS);
    const data = Uint32Array.from({ length: rows * columns }, () => kind(random));
    const maps = random.bytes(40);
    const sources = indices(columns).map(() => random.pick(values));
    const regions = builder.apply(
      { rows, columns, data, maps },
      sources.map(({ region }) => region),
    );
    for (const [row, region] of regions.entries()) {
      const bytes = new Uint8Array(length);
      for (const [column, source] of sources.entries()) {
        for (let i = 0; i < length; i++)
          bytes[i] ^= applyEntry(data[row * columns + column], maps, source.bytes[i]);
      }
      values.push({ region, bytes });
    }
  }
  const outputs = indices(1 + random.below(12)).map(() => random.pick(values.slice(-14)));
  return {
    program: builder.build([outputs.map(({ region }) => region)]),
    wanted: Buffer.concat(outputs.map(({ bytes }) => bytes)),
  };
}

function matrixProgram(rows) {
  const builder = new ProgramBuilder();
  const coefficients = { rows: rows.length, columns: rows[0].length, data: Uint8Array.from(rows.flat()) };
  return builder.build([builder.apply(coefficients, builder.input(coefficients.columns))]);
}

describe.each(ENGINES)('the %s engine', (name) => {
  const engine = selectEngine(name);

  test('is the one asked for', () => expect(engine.name).toBe(name));

  test('multiplies every byte by every coefficient', () => {
    const rows = indices(256).map((factor) => [factor]);
    const output = new Uint8Array(65536);
    engine.run(matrixProgram(rows), [Uint8Array.from(indices(256))], [output], 256);
    expectBytes(output, Buffer.concat(applyRows(rows, [Uint8Array.from(indices(256))])));
  });

  test.each([
    ['ordinary arrays', (size) => new Uint8Array(size)],
    ['its own memory', (size) => engine.allocate(size)],
  ])('runs random programs on %s, within their bounds', (_, allocate) => {
    const random = seeded(7);
    for (let trial = 0; trial < (FULL_RUN ? 150 : 64); trial++) {
      const length = random.pick([0, 1, 15, 16, 17, 63, 64, 65, 127, 128, 129, 256, 300]);
      const regions = 1 + random.below(10);
      // Some buffers end early: the input reads as zeros from there, and the output is cut off.
      const shortfall = () => (random.below(3) ? 0 : random.below(2 * length + 1));
      const source = random.bytes(Math.max(0, regions * length - shortfall()));
      const { program, wanted } = randomProgram(random, source, regions, length);
      const size = Math.max(0, wanted.length - shortfall());

      const inputAt = trial % 16;
      const outputAt = inputAt + source.length + 200 + random.below(16);
      const memory = allocate(outputAt + size + 200).fill(0xff);
      memory.set(source, inputAt);
      const after = memory.slice();
      after.set(wanted.subarray(0, size), outputAt);
      const input = memory.subarray(inputAt, inputAt + source.length);
      engine.run(program, [input], [memory.subarray(outputAt, outputAt + size)], length);
      expectBytes(memory, after, `trial ${trial}: bytes`);
    }
  });

  test.each([
    ['ordinary arrays', (size) => new Uint8Array(size)],
    ['its own memory', (size) => engine.allocate(size)],
  ])('tells on %s whether a program gives only zeros, wherever one wrong bit lies', (_, allocate) => {
    const builder = new ProgramBuilder();
    const [a, b, c, copied] = builder.input(4);
    const sums = builder.apply({ rows: 2, columns: 3, data: Uint8Array.of(1, 1, 0, 9, 0, 9) }, [a, b, c]);
    const program = builder.build([[...sums, copied, ZERO]]);
    const random = seeded(9);
    // Each run leaves bytes that are not zeros in the engine, beyond the end of the next and shorter one.
    for (const length of [200_003, 257, 256, 131, 128, 65, 64, 6, 1, 0]) {
      const memory = allocate(4 * length + 200).fill(0xff);
      const input = memory.subarray(3, 3 + 4 * length).fill(0);
      const bytes = random.bytes(length);
      for (const region of indices(3)) input.set(bytes, region * length);
      expect(engine.givesZeros(program, [input], length)).toBe(true);
      const few = [0, 65_535, 65_536, 199_935, 199_936, length - 1].map((at) => 2 * length + at);
      for (const at of length > 1000 ? few : indices(4 * length)) {
        input[at] ^= 1 << (at % 8);
        expect(engine.givesZeros(program, [input], length), `byte ${at} of 4 × ${length}`).toBe(false);
        input[at] ^= 1 << (at % 8);
      }
    }
  });

  test('multiplies by blocks [[a, b], [b, a]] of any shape', () => {
    const random = seeded(8);
    for (let trial = 0; trial < 60; trial++) {
      const [height, width] = [2 + 2 * random.below(5), 2 + 2 * random.below(random.pick([3, 40]))];
      const kind = random.pick(ENTRY_KINDS.slice(1, 4));
      const halves = indices(height / 2).map(() => indices(width).map(() => kind(random)));
      const rows = halves.flatMap((row) => [row, row.map((_, column) => row[column ^ 1])]);
      const regions = indices(width).map(() => random.bytes(150));
      const output = new Uint8Array(height * 150);
      engine.run(matrixProgram(rows), [Buffer.concat(regions)], [output], 150);
      expectBytes(output, Buffer.concat(applyRows(rows, regions)), `trial ${trial}: bytes`);
    }
  });

  test('copies regions that steps also read, however often and wherever the buffers end', () => {
    const length = 70_001;
    const builder = new ProgramBuilder();
    const [a, b, unread] = builder.input(3);
    const [sum] = builder.apply({ rows: 1, columns: 2, data: Uint8Array.of(1, 1) }, [a, b]);
    const program = builder.build([[a, b, unread, sum, ZERO, a], [b]]);
    expect(program.reads).toEqual([[0, 1, 2]]);
    for (const size of [3 * length, length + 5]) {
      const input = seeded(size).bytes(size);
      const [x, y, z] = indices(3).map((at) => Buffer.concat([input.subarray(at * length)], length));
      const wanted = Buffer.concat([x, y, z, applyRows([[1, 1]], [x, y])[0], Buffer.alloc(length), x]);
      const outputs = [Buffer.alloc(2 * size, 0xff), Buffer.alloc(7, 0xff)];
      engine.run(program, [input], outputs, length);
      expectBytes(outputs[0], wanted.subarray(0, 2 * size));
      expectBytes(outputs[1], y.subarray(0, 7));
    }
  });

  test('programs that take turns each keep their own image', () => {
    const programs = [3, 5, 200].map((factor) => [factor, matrixProgram([[factor]])]);
    const output = new Uint8Array(1);
    for (const [factor, program] of [...programs, ...programs, ...programs]) {
      engine.run(program, [Uint8Array.of(77)], [output], 1);
      expect(output[0]).toBe(times(factor, 77));
    }
  });

  test.each([16384, 16385, 70_001])('covers %i bytes across its tiles', (length) => {
    const rows = [
      [7, 1, 200],
      [1, 1, 1],
      [2, 3, 0],
      [90, 91, 92],
      [5, 250, 1],
    ];
    const input = seeded(length).bytes(3 * length);
    const regions = indices(3).map((at) => input.subarray(at * length, (at + 1) * length));
    const wanted = Buffer.concat(applyRows(rows, regions));
    for (const memory of [new Uint8Array(8 * length), engine.allocate(8 * length)]) {
      memory.set(input);
      engine.run(
        matrixProgram(rows),
        [memory.subarray(0, 3 * length)],
        [memory.subarray(3 * length)],
        length,
      );
      expectBytes(memory.subarray(3 * length), wanted);
    }
  });
});
