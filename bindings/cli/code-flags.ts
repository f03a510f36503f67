// The flags that choose a code. They are derived from the registry of code families, so this file names no code.
import type { Setting, Shape } from '../codes/family.js';
import { FAMILIES, familyNamed } from '../codes/registry.js';
import { type Codec, type CodeParameters, createCodec, type EngineName, type SetInfo } from '../index.js';
import { type Arguments, type Flag, flagName } from './arguments.js';
import { asUsage, usageError } from './errors.js';
import { table } from './text.js';

type AnyFamily = (typeof FAMILIES)[number];
/** The set that is being reshaped. */
type Current = Pick<SetInfo, 'spec' | 'n' | 'k'>;

const NAMES = FAMILIES.map(({ name }) => name);
const SETTINGS = [...new Set(FAMILIES.flatMap(({ settings }) => Object.keys(settings)))];

const takersOf = (setting: string) => FAMILIES.filter(({ settings }) => setting in settings);
const namesOf = (setting: string): string =>
  takersOf(setting)
    .map(({ name }) => name)
    .join(', ');

function flagFor(setting: string): Flag {
  const takers = takersOf(setting).map(({ name, settings }) => ({ name, ...settings[setting] }));
  const [{ value, help, byDefault }] = takers;
  const exceptions = takers
    .filter((taker) => taker.byDefault !== byDefault)
    .map((taker) => `; ${taker.name}: ${taker.byDefault}`);
  return { value, help: `${namesOf(setting)}: ${help} (default ${byDefault}${exceptions.join('')})` };
}

export const CODE_FLAGS: Record<string, Flag> = {
  code: { value: 'NAME', help: `${NAMES[0]} (default), ${NAMES.slice(1).join(', ')}` },
  n: { value: 'N', help: 'shards in all' },
  k: { value: 'K', help: 'shards needed to recover the data' },
  ...Object.fromEntries(SETTINGS.map((setting) => [setting, flagFor(setting)])),
};

/** The table of codes in encode's help. */
export const CODE_TABLE = table(
  [
    ['code', 'n, k', 'what it is for'],
    ...FAMILIES.map(({ name, usualShape: { n, k }, purpose }) => [name, `${n}, ${k}`, purpose]),
  ],
  '  ',
).join('\n');

function settingValue(given: Arguments, name: string, { forms }: Setting): unknown {
  const text = given.text(name) as string;
  const parse = (json: string, what: string): unknown => {
    try {
      return JSON.parse(json);
    } catch {
      throw usageError(`${flagName(name)} must be ${what}, got "${text}"`);
    }
  };
  if (forms.includes('rows') && text.startsWith('[')) return parse(text, 'rows such as [[1,1,1],[1,2,4]]');
  if (forms.includes('list') && text.includes(',')) return parse(`[${text}]`, 'sizes such as 4,3,3');
  return forms.includes('word') ? text : given.integer(name);
}

/** Advice for a refused shape. If only one of n and k was given, the default for the other may be the cause. */
export function shapeAdvice(given: Arguments, shape: Partial<Shape>): string {
  const assumed = given.has('n') ? 'k' : 'n';
  const halfGiven = given.has('n') !== given.has('k') && shape[assumed] !== undefined;
  return halfGiven ? ` (without -${assumed}, ${assumed} is ${shape[assumed]})` : '';
}

function settingsFromFlags(given: Arguments, family: AnyFamily): Record<string, unknown> {
  const settings: Record<string, unknown> = {};
  for (const name of SETTINGS.filter((setting) => given.has(setting))) {
    if (!(name in family.settings)) {
      throw usageError(
        `${flagName(name)} does not apply to ${family.name}; it is for --code ${namesOf(name)}`,
      );
    }
    settings[name] = settingValue(given, name, family.settings[name]);
  }
  return settings;
}

/** The settings of a set that is reshaped. Numbers and matrices suit only its own n and k, while words suit any. */
function inheritedSettings({ spec, n, k }: Current, family: AnyFamily, shape: Partial<Shape>): object {
  if (spec.code !== family.name) return {};
  const sameShape = (shape.n ?? n) === n && shape.k === k;
  return Object.fromEntries(
    Object.entries(spec).filter(
      ([name, value]) => name in family.settings && (sameShape || typeof value === 'string'),
    ),
  );
}

/**
 * The codec that the flags ask for. Given several `stores` and no shape, a code that can do so puts one shard in
 * each store, and lets a quarter of them be lost. What the flags leave open is taken from `current`, if there is one.
 */
export async function codecFromFlags(
  given: Arguments,
  engine: EngineName | undefined,
  stores = 1,
  current?: Current,
): Promise<Codec> {
  const code = given.text('code') ?? current?.spec.code ?? NAMES[0];
  const family = familyNamed(code);
  if (!family) throw usageError(`--code must be one of ${NAMES.join(', ')}, got "${code}"`);
  const settings = settingsFromFlags(given, family);
  const create = (shape: Partial<Shape>): Codec => {
    const inherited = current && inheritedSettings(current, family, shape);
    return createCodec({ code, ...inherited, ...settings, ...shape } as CodeParameters, { engine });
  };
  const [n, k] = [given.integer('n'), given.integer('k')];
  const kept = current?.spec.code === code || family.followsStores ? current : undefined;

  const spreadsEvenly = kept !== undefined && kept.n % stores === 0;
  if (family.followsStores && stores > 1 && n === undefined && k === undefined && !spreadsEvenly) {
    try {
      return create({ n: stores, k: stores - Math.ceil(stores / 4) });
    } catch {
      // The code has no such shape. Any other fault comes up again below.
    }
  }
  const usual = family.shapeOf?.(settings) ?? kept ?? family.usualShape;
  const shape = family.nFollowsFrom ? { k: k ?? kept?.k } : { n: n ?? usual.n, k: k ?? usual.k };
  const codec = await asUsage(() => create(shape), shapeAdvice(given, shape));
  if (n !== undefined && n !== codec.n) {
    throw usageError(`for ${code}, n is ${family.nFollowsFrom}, which is ${codec.n} here, but -n is ${n}`);
  }
  return codec;
}
