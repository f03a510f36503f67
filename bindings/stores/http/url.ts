/** Parses the option called `name`. The error does not repeat the text, which may hold a key. */
export function parseHttpUrl(name: string, text: unknown): URL {
  let url: URL | undefined;
  try {
    url = new URL(text as string);
  } catch {}
  if (url?.protocol === 'http:' || url?.protocol === 'https:') return url;
  throw new (typeof text === 'string' ? RangeError : TypeError)(
    `${name} must be a valid http:// or https:// URL`,
  );
}

/** Like `decodeURIComponent`, but text with a malformed escape is returned as it is. */
export function percentDecode(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}
