// Headers and trailers. docs/format.md gives the bytes.

import { fromAscii, fromHex, textOf, toHex, viewOf } from '../bytes.js';
import { xxh64 } from '../engine/js-xxh64.js';
import { ShardError } from '../errors.js';

export const FORMAT_VERSION = 1;
export const SET_ID_BYTES = 16;
export const MAX_LABEL_BYTES = 128 * 1024;
export const MIN_PIECE_BYTES = 64;
export const MAX_PIECE_BYTES = 2 ** 20;
const MAX_DATA_BYTES = 2 ** 50;

/** Like PNG's, it does not survive a transfer that drops the top bit or changes line ends. */
const MAGIC = [0x89, 0x53, 0x4d, 0x4e, 0x44, 0x0d, 0x0a, 0x1a];
const KINDS = ['header', 'trailer', 'payload'] as const;
/** Magic, version, kind and size at the front, size and checksum at the back: every version keeps these. */
export const LABEL_FRONT = 16;
export const LABEL_BACK = 12;
const TEXT = 48;

export interface Label {
  readonly kind: (typeof KINDS)[number];
  readonly set: string;
  readonly index: number;
  readonly pieceSize: number;
  /** 0 in a header, which is written before the length is known. */
  readonly byteLength: number;
  /** The code's spec in a shard file; the plan's fingerprint in a payload. */
  readonly text: string;
}

export function labelSize(text: string): number {
  return TEXT + text.length + LABEL_BACK;
}

export function writeLabel(label: Label): Uint8Array {
  const size = labelSize(label.text);
  const bytes = new Uint8Array(size);
  const view = viewOf(bytes);
  bytes.set(MAGIC);
  view.setUint16(8, FORMAT_VERSION, true);
  view.setUint16(10, KINDS.indexOf(label.kind), true);
  view.setUint32(12, size, true);
  bytes.set(fromHex(label.set), 16);
  view.setUint32(32, label.index, true);
  view.setUint32(36, label.pieceSize, true);
  view.setBigUint64(40, BigInt(label.byteLength), true);
  bytes.set(fromAscii(label.text), TEXT);
  view.setUint32(size - LABEL_BACK, size, true);
  view.setBigUint64(size - 8, xxh64(bytes.subarray(0, -8), 0n), true);
  return bytes;
}

function statedSize(bytes: Uint8Array, at: number): number | undefined {
  const size = viewOf(bytes).getUint32(at, true);
  return size >= LABEL_FRONT + LABEL_BACK && size <= MAX_LABEL_BYTES ? size : undefined;
}

/** The size of the label that seems to start at `at`. */
export function sizeFromFront(bytes: Uint8Array, at = 0): number | undefined {
  if (bytes[at] !== MAGIC[0] || bytes.length < at + LABEL_FRONT) return undefined;
  return MAGIC.every((byte, i) => bytes[at + i] === byte) ? statedSize(bytes, at + 12) : undefined;
}

/** The size of the label that seems to end with these bytes. */
export function sizeFromBack(bytes: Uint8Array): number | undefined {
  return bytes.length < LABEL_BACK ? undefined : statedSize(bytes, bytes.length - LABEL_BACK);
}

/**
 * The label that is exactly these bytes, or `undefined` if they are damaged or break the limits.
 * An intact label of another version throws: `name` is for that message.
 */
export function parseLabel(bytes: Uint8Array, name: string): Label | undefined {
  const size = bytes.length;
  if (sizeFromFront(bytes) !== size || sizeFromBack(bytes) !== size) return undefined;
  const view = viewOf(bytes);
  if (view.getBigUint64(size - 8, true) !== xxh64(bytes.subarray(0, -8), 0n)) return undefined;
  const version = view.getUint16(8, true);
  if (version !== FORMAT_VERSION) {
    throw new ShardError(
      'UNSUPPORTED_FORMAT',
      `${name} has format version ${version}, and this shardmend reads version ${FORMAT_VERSION}; upgrade it`,
      { name, version },
    );
  }
  if (size < labelSize('')) return undefined;
  const kind = KINDS[view.getUint16(10, true)];
  const pieceSize = view.getUint32(36, true);
  const byteLength = Number(view.getBigUint64(40, true));
  const text = bytes.subarray(TEXT, -LABEL_BACK);
  const valid =
    kind !== undefined &&
    pieceSize >= MIN_PIECE_BYTES &&
    pieceSize <= MAX_PIECE_BYTES &&
    byteLength <= (kind === 'header' ? 0 : MAX_DATA_BYTES) &&
    text.every((byte) => byte >= 0x20 && byte < 0x7f);
  if (!valid) return undefined;
  return {
    kind,
    set: toHex(bytes.subarray(16, 16 + SET_ID_BYTES)),
    index: view.getUint32(32, true),
    pieceSize,
    byteLength,
    text: textOf(text),
  };
}
