// The XML of S3's requests and replies.
import type { Reply } from '../http/client.js';
import type { CallOptions } from '../store.js';

/** The limit on a reply's text. A page of 1,000 of the longest keys is many times shorter. */
const MAX_REPLY_LENGTH = 32 * 1024 * 1024;

export interface XmlElement {
  tagName: string;
  children: (XmlElement | string)[];
}

/** Reads a reply to its end. Gives the root element, or `undefined` unless the body is a whole document. */
export async function readXml(reply: Reply, options: CallOptions): Promise<XmlElement | undefined> {
  const decoder = new TextDecoder();
  let text = '';
  for (let chunk = await reply.next(options); chunk; chunk = await reply.next(options)) {
    text += decoder.decode(chunk, { stream: true });
    if (text.length > MAX_REPLY_LENGTH) {
      reply.cancel();
      return undefined;
    }
  }
  return parseXml(text);
}

async function parseXml(text: string): Promise<XmlElement | undefined> {
  const name = /^\s*(?:<\?xml[^>]*>\s*)*<(\w+)/.exec(text)?.[1];
  // The parser is lenient, and would take a listing that was cut off for a short one.
  if (!name || !text.trimEnd().endsWith(`</${name}>`)) return undefined;
  const { parse } = await import('txml/txml');
  try {
    return named(parse(text, { decodeEntities: true, keepWhitespace: true }), name)[0];
  } catch {
    return undefined;
  }
}

function named(nodes: readonly (XmlElement | string)[], name: string): XmlElement[] {
  return nodes.filter((node): node is XmlElement => typeof node !== 'string' && node.tagName === name);
}

export function childrenOf(parent: XmlElement | undefined, name: string): XmlElement[] {
  return named(parent?.children ?? [], name);
}

/** The text of the first child of this name. */
export function textOf(parent: XmlElement | undefined, name: string): string | undefined {
  return childrenOf(parent, name)[0]?.children.join('');
}

/** The key of an entry in a listing. XML cannot hold every key, so they are asked for URL-encoded. */
export function keyOf(listing: XmlElement | undefined, entry: XmlElement): string {
  const key = textOf(entry, 'Key') ?? '';
  return textOf(listing, 'EncodingType') === 'url' ? decodeURIComponent(key.replaceAll('+', ' ')) : key;
}

/** The body of `CompleteMultipartUpload`. */
export function partList(etags: readonly string[]): Uint8Array {
  const parts = etags.map((etag, at) => {
    const text = etag.replaceAll('&', '&amp;').replaceAll('<', '&lt;');
    return `<Part><PartNumber>${at + 1}</PartNumber><ETag>${text}</ETag></Part>`;
  });
  const root = 'CompleteMultipartUpload';
  return new TextEncoder().encode(
    `<${root} xmlns="http://s3.amazonaws.com/doc/2006-03-01/">${parts.join('')}</${root}>`,
  );
}
