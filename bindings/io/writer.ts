/** The one interface through which every kind of `Sink` is written. */
export interface Writer {
  /** Writes all of `chunks`. The caller may reuse their memory once the call has settled. */
  write(chunks: readonly Uint8Array[]): unknown;
  close(): unknown;
  abort(reason: unknown): unknown;
}
