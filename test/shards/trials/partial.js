import assert from 'node:assert/strict';
import { memorySink, memorySinks, same, withZeros } from '../support.js';
import { outcome } from './checks.js';

/** No byte outside a gap may be wrong. Returns the report, and how many bytes survive. */
async function decodePartly(library, { data, engine, key }, sources, range = {}) {
  const sink = memorySink();
  const report = await outcome(library, false, () =>
    library.joinStream(sources, sink, { engine, key, partial: true, ...range }),
  );
  if (!report) return undefined;
  const { gaps, byteLength, endLost } = report;
  const { offset = 0, length = Infinity } = range;
  const padded = Buffer.concat([data], endLost ? byteLength : data.length);
  const expected = withZeros(padded, gaps).subarray(offset, offset + length);
  assert.ok(same(sink.bytes(), expected), 'wrong bytes outside the gaps');
  return { ...report, surviving: gaps.reduce((left, { length }) => left - length, byteLength) };
}

/** The last stripe may be lost with no gap to show it, as its last pieces may hold no data. */
function stripesOutside(gaps, { data, shape: { stripes } }) {
  // In an encrypted set, a byte lies up to this much later in the stripes than in the data.
  const overhead = stripes.at(-1).dataEnd - data.length;
  const meets = ({ dataEnd, m }, { offset, length }) =>
    offset < dataEnd && offset + length + overhead > dataEnd - m;
  return stripes.slice(0, -1).filter((stripe) => !gaps.some((gap) => meets(stripe, gap)));
}

/** A partial repair must rebuild every stripe outside its gaps, and lose no byte of the others. */
export async function partialTrial(library, set, { sources, readable, anyCorrupt }, random) {
  const { data, files, engine, codec } = set;
  const decoded = await decodePartly(library, set, sources);
  if (!decoded) return 'refused';
  if (decoded.endLost) return 'partial';
  const further = random.below(4);
  if (further === 0) {
    const offset = random.below(data.length + 1);
    await decodePartly(library, set, sources, { offset, length: random.below(data.length - offset + 1) });
  } else if (further === 1) {
    const { sinks, open } = memorySinks();
    const only = random.below(4) === 0 ? [random.below(codec.n)] : undefined;
    const possible =
      readable &&
      !(set.encrypted && anyCorrupt) &&
      codec.spec.code !== 'ramp' &&
      stripesOutside(decoded.gaps, set).length > 0;
    const report = await outcome(library, possible, () =>
      library.repairShards(sources, open, { engine, partial: true, only }),
    );
    if (!report) return 'partial';
    if (possible) assert.deepEqual(report.gaps, decoded.gaps);
    for (const { start, end } of stripesOutside(report.gaps, set)) {
      for (const [index, sink] of sinks)
        assert.ok(same(sink.bytes().subarray(start, end), files[index].subarray(start, end)), 'not rebuilt');
    }
    if (only) return 'partial';
    const replaced = new Set(report.sources.flatMap(({ source, index }) => (sinks.has(index) ? source : [])));
    const after = [
      ...sources.filter((_, at) => !replaced.has(at)),
      ...[...sinks.values()].map((sink) => sink.bytes()),
    ];
    assert.ok(
      (await decodePartly(library, set, after)).surviving >= decoded.surviving,
      'the repair lost data',
    );
  }
  return 'partial';
}
