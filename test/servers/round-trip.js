// Encode, lose, decode and repair through the library. It uses only web APIs, so a page can run it too.

/** Would mean something else to a shell or in a URL. */
export const ODD = `it's "a" $HOME %41+é`;

async function digestOf(bytes) {
  return `${new Uint8Array(await crypto.subtle.digest('SHA-256', bytes))}`;
}

async function shardIn(store) {
  const [file] = await store.list();
  return { name: file.name, digest: await digestOf(await file.read(0, file.size)) };
}

/** `stores` are four empty ones. Resolves to what `ROUND_TRIP` expects. */
export async function roundTrip(
  { encodeToStores, decodeFromStores, repairStores, verifyStores },
  stores,
  length,
) {
  const data = new Uint8Array(length).map((_, at) => Math.imul(at + 1, 0x9e3779b1) >>> 24);
  const encoded = await encodeToStores(data, stores, { code: 'clay', n: 4, k: 2 }, { name: ODD });
  const lost = await shardIn(stores[0]);
  await stores[0].remove(lost.name);
  const degraded = await verifyStores(stores);

  const chunks = [];
  await decodeFromStores(stores, { write: (chunk) => chunks.push(chunk) });
  const { repaired, storesSurvived } = await repairStores(stores);
  return {
    name: lost.name,
    decoded: (await digestOf(await new Blob(chunks).arrayBuffer())) === (await digestOf(data)),
    repaired,
    rebuilt: (await shardIn(stores[0])).digest === lost.digest,
    storesSurvived: [encoded.storesSurvived, degraded.storesSurvived, storesSurvived],
  };
}

export const ROUND_TRIP = {
  name: `${ODD}.0.shard`,
  decoded: true,
  repaired: [0],
  rebuilt: true,
  storesSurvived: [2, 1, 2],
};
