// What is used of Node's streams. Nothing is imported from Node, as this code also runs in browsers.

/** Streams of other ages and makes lack whatever is optional here. */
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

/** Node gives them from version 20.16, as do Bun and Deno. */
export function nodeHelpers(): Helpers | undefined {
  return globalThis.process?.getBuiltinModule?.('node:stream') as Helpers | undefined;
}
