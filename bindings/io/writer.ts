/** Any `Sink`, behind one way of writing. */
export interface Writer {
  /** The chunks are lent until the call settles. */
  write(chunks: readonly Uint8Array[]): unknown;
  close(): unknown;
  abort(reason: unknown): unknown;
}
