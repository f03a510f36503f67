/** A short description of any value, for error messages. */
export function describe(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value.length > 40 ? `${value.slice(0, 40)}…` : value);
  if (typeof value === 'bigint') return `${value}n`;
  if (typeof value === 'function') return 'a function';
  if (typeof value !== 'object' || value === null) return String(value);
  if (Array.isArray(value)) return `an array of ${value.length}`;
  return Object.prototype.toString.call(value).slice(8, -1);
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : describe(error);
}

/** The usual message for a bad argument: its name, what it must be, and what was given. */
export function expected(name: string, what: string, value: unknown): string {
  return `${name} must be ${what}, got ${describe(value)}`;
}

export function checkInteger(
  name: string,
  value: unknown,
  min: number,
  max = Number.MAX_SAFE_INTEGER,
): number {
  if (Number.isInteger(value) && (value as number) >= min && (value as number) <= max) return value as number;
  const bounds = max === Number.MAX_SAFE_INTEGER ? `of at least ${min}` : `from ${min} to ${max}`;
  throw new (typeof value === 'number' ? RangeError : TypeError)(
    expected(name, `an integer ${bounds}`, value),
  );
}

export function checkChoice<T extends string>(name: string, value: unknown, choices: readonly T[]): T {
  if (choices.includes(value as T)) return value as T;
  const what = `one of ${choices.map(describe).join(', ')}`;
  throw new (typeof value === 'string' ? RangeError : TypeError)(expected(name, what, value));
}

/** Checks an optional boolean, which defaults to `false`. */
export function checkFlag(name: string, value: unknown): boolean {
  if (value === undefined || typeof value === 'boolean') return value === true;
  throw new TypeError(expected(name, 'a boolean', value));
}

/** Checks that `value` is an object with only `known` keys. A misspelt option would otherwise be silently ignored. */
export function checkKeys(name: string, value: unknown, known: readonly string[]): void {
  if (typeof value !== 'object' || value === null || Array.isArray(value)) {
    throw new TypeError(expected(name, 'an object', value));
  }
  for (const key in value) {
    if (!known.includes(key) && Object.hasOwn(value, key) && value[key as keyof object] !== undefined) {
      throw new TypeError(`${name} has no ${describe(key)}; it takes ${known.join(', ')}`);
    }
  }
}

export function checkArray(name: string, value: unknown, length?: number): unknown[] {
  if (!Array.isArray(value)) throw new TypeError(expected(name, 'an array', value));
  if (length !== undefined && value.length !== length) {
    throw new RangeError(`${name} must have ${length} entries, got ${value.length}`);
  }
  return value;
}

/** Checks a list of distinct shard indices below `n`, and returns a copy in the order given. */
export function checkIndices(name: string, value: unknown, n: number): number[] {
  const seen = new Set<number>();
  const entries = checkArray(name, value);
  for (let position = 0; position < entries.length; position++) {
    const index = entries[position] as number;
    // The entry's name is built only for an error.
    if (!Number.isInteger(index) || index < 0 || index >= n)
      checkInteger(`${name}[${position}]`, index, 0, n - 1);
    if (seen.has(index)) throw new RangeError(`${name} must name each shard once, got ${index} twice`);
    seen.add(index);
  }
  return [...seen];
}

/** Whether `value` is a `Uint8Array`. `instanceof` alone would reject arrays from another realm. */
export function isBytes(value: unknown): value is Uint8Array {
  return (
    value instanceof Uint8Array ||
    (ArrayBuffer.isView(value) && (value as Uint8Array)[Symbol.toStringTag] === 'Uint8Array')
  );
}

export function checkBytes(name: string, value: unknown, length?: number): Uint8Array {
  if (!isBytes(value)) throw new TypeError(expected(name, 'a Uint8Array', value));
  if (length !== undefined && value.length !== length) {
    throw new RangeError(`${name} must be ${length} bytes long, got ${value.length}`);
  }
  return value;
}

function isArrayBuffer(value: unknown): value is ArrayBuffer {
  const tag = (value as ArrayBuffer | undefined)?.[Symbol.toStringTag];
  return tag === 'ArrayBuffer' || tag === 'SharedArrayBuffer';
}

/** A `Uint8Array` as it is, a view of an `ArrayBuffer`, or `undefined` for anything else. */
export function asBytes(name: string, value: unknown): Uint8Array | undefined {
  if (!isBytes(value) && !isArrayBuffer(value)) return undefined;
  try {
    const bytes = isBytes(value) ? value : new Uint8Array(value);
    // An array whose buffer was transferred looks empty, but throws when it is accessed.
    if (bytes.length === 0) bytes.at(0);
    return bytes;
  } catch (cause) {
    throw new TypeError(`${name} has lost its bytes: its buffer was transferred or shortened`, { cause });
  }
}

/** Checks an input that is only read, which may be a `Uint8Array` or an `ArrayBuffer`. */
export function checkData(name: string, value: unknown, length?: number): Uint8Array {
  return checkBytes(name, asBytes(name, value) ?? value, length);
}
