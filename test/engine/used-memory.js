// Finds the memory that the library uses, for the tests that look for secrets left in it. Engines start on first
// use, so a test file that imports this needs a process of its own: see vitest.config.js.
import { vi } from 'vitest';
import { JsProcessor } from '../../bindings/engine/js-processor.js';

const recording = (type, record) =>
  new Proxy(type, {
    construct(target, parameters) {
      const made = new target(...parameters);
      record(made, parameters[0]);
      return made;
    },
  });

const memories = [];
WebAssembly.Memory = recording(WebAssembly.Memory, (memory) => memories.push(memory));
const { reserve } = JsProcessor.prototype;
JsProcessor.prototype.reserve = function (size) {
  memories.push({ buffer: reserve.call(this, size) });
  return memories.at(-1).buffer;
};

/** The buffers of all the memory that any engine has had. */
export const engineBuffers = () => memories.map(({ buffer }) => buffer);

/** The `result` of `call`, and as `scratch` the buffers that it allocated and did not return. */
export async function watchAllocations(call) {
  const scratch = new Set();
  const record = (array, from) => from instanceof ArrayBuffer || scratch.add(array.buffer);
  for (const name of ['Uint8Array', 'Int32Array', 'Uint32Array']) {
    vi.stubGlobal(name, recording(globalThis[name], record));
  }
  try {
    const result = await call();
    for (const bytes of [result].flat()) scratch.delete(bytes.buffer);
    return { result, scratch };
  } finally {
    vi.unstubAllGlobals();
  }
}
