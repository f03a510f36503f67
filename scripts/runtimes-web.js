// Checks of large data, streams and Blobs that every runtime must pass. They use nothing but web APIs.

export const CODE = { code: 'rs', n: 3, k: 2 };
/** Large enough to be coded in the engine's own memory. */
export const DATA = new Uint8Array(5_000_000).map((_, at) => Math.imul(at, 0x9e3779b1) >>> 24);

export function expectData(what, bytes) {
  if (bytes.length !== DATA.length || bytes.some((byte, at) => byte !== DATA[at])) {
    throw new Error(`${what} gave ${bytes.length} bytes that are not the data`);
  }
}

export async function expectFailure(what, promise, pattern) {
  const outcome = await promise.then(
    () => 'success',
    (error) => `${error.code} ${error.message}`,
  );
  if (!pattern.test(outcome)) throw new Error(`${what} gave ${outcome}`);
}

/** The data that comes back from the shards of `input`. */
export async function roundTrip({ join, splitStream }, input) {
  const shards = [[], [], []];
  await splitStream(
    input,
    shards.map((chunks) => ({ write: (chunk) => void chunks.push(chunk) })),
    CODE,
  );
  return join(shards.slice(1).map((chunks) => new Blob(chunks)));
}

export async function checkWebStreams(shardmend) {
  const inputs = { ArrayBuffer: DATA.buffer, Blob: new Blob([DATA]), body: new Response(DATA).body };
  for (const [what, input] of Object.entries(inputs)) expectData(what, await roundTrip(shardmend, input));

  const pair = new TransformStream();
  const files = await shardmend.split(DATA, CODE);
  const [data] = await Promise.all([roundTrip(shardmend, pair), shardmend.joinStream(files, pair)]);
  expectData('a TransformStream', data);

  const [cancelled, read] = [new Blob(['abc']).stream(), new Blob(['abc']).stream()];
  await cancelled.cancel();
  await read.pipeTo(new WritableStream());
  for (const [what, stream] of Object.entries({ cancelled, read })) {
    await expectFailure(`a stream already ${what}`, roundTrip(shardmend, stream), /must be unread/);
  }
}
