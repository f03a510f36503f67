// The parts of Node's stream API that the adapters use. Nothing is imported from Node, because this code also
// runs in browsers.

/** A Node stream. Old and third-party implementations may lack the optional members. */
export interface NodeStream {
  on(event: string, listener: (error?: Error) => void): unknown;
  removeListener(event: string, listener: (error?: Error) => void): unknown;
  destroy?(reason?: unknown): unknown;
  readonly destroyed?: boolean;
  readonly errored?: Error | null;
  readonly readable?: boolean;
}

interface Helpers {
  finished(
    stream: NodeStream,
    options: { readable: false },
    ended: (error?: Error | null) => void,
  ): () => void;
  pipeline(from: NodeStream, to: NodeStream, ended: (error?: Error | null) => void): unknown;
  PassThrough: new (options: { objectMode: true; highWaterMark: number }) => Required<NodeStream>;
}

/** The module `node:stream`, in Node from version 20.16, Bun and Deno. Elsewhere `undefined`. */
export function nodeHelpers(): Helpers | undefined {
  return globalThis.process?.getBuiltinModule?.('node:stream') as Helpers | undefined;
}
