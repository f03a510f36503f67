// The interface of a subcommand, and the parser of its arguments.
import { parseArgs } from 'node:util';
import { usageError } from './errors.js';

export interface Flag {
  short?: string;
  /** What help calls the value. A flag without one is a switch. */
  value?: string;
  /** Whether the flag may be given several times. */
  repeats?: boolean;
  help: string;
}

/** The result of a command that ran to its end. */
export interface Outcome {
  /** What --json prints. */
  report: object | undefined;
  /** Lines for standard output, unless that carries data. --quiet leaves them out. */
  summary: string[];
  /** Lines for standard error, which are printed even under --quiet. */
  warnings?: string[];
  /** The exit status. Default: 0. */
  status?: number;
}

export interface Command {
  /** One line, for the list of commands. */
  purpose: string;
  usage: string[];
  description: string;
  flags: Record<string, Flag>;
  examples: string[];
  /** Whether standard output carries data when there is no `-o`. */
  pipesByDefault?: boolean;
  run(given: Arguments): Promise<Outcome>;
}

export function flagName(name: string): string {
  return name.length === 1 ? `-${name}` : `--${name}`;
}

/** No code has a higher shard index. A range that goes beyond it is refused before it is expanded. */
const MAX_INDEX = 65535;

/** A command line. It is read leniently, so that `--json` and `--help` work even if the rest is wrong. */
export class Arguments {
  readonly operands: string[] = [];
  /** How many operands came before `--`, or `undefined` if there was no `--`. */
  readonly operandsBeforeDashes: number | undefined;
  /** The first mistake in the command line, if there is one. */
  problem: string | undefined;
  readonly #values = new Map<string, string[]>();

  constructor(args: string[], flags: Record<string, Flag>) {
    const options = Object.fromEntries(
      Object.entries(flags).map(([name, { short, value }]) => [
        name,
        { type: value ? ('string' as const) : ('boolean' as const), ...(short && { short }) },
      ]),
    );
    for (const token of parseArgs({ args, options, strict: false, tokens: true }).tokens) {
      if (token.kind === 'positional') this.operands.push(token.value);
      if (token.kind === 'option-terminator') this.operandsBeforeDashes = this.operands.length;
      if (token.kind !== 'option') continue;
      const { name, rawName, value = '', inlineValue } = token;
      const flag = Object.hasOwn(flags, name) ? flags[name] : undefined;
      const tookAFlag = !inlineValue && /^-\D/.test(value);
      if (!flag) this.problem ??= `unknown option ${rawName}`;
      else if (!flag.value && inlineValue) this.problem ??= `${rawName} takes no value`;
      else if (flag.value && (value === '' || tookAFlag))
        this.problem ??= `${rawName} needs a value: ${flag.value}`;
      else if (flag.value && !flag.repeats && this.has(name)) this.problem ??= `${rawName} is given twice`;
      if (tookAFlag && value.startsWith('--')) this.#values.set(value.slice(2), ['']);
      if (!this.#values.get(name)?.push(value)) this.#values.set(name, [value]);
    }
  }

  has(name: string): boolean {
    return this.#values.has(name);
  }

  text(name: string): string | undefined {
    return this.#values.get(name)?.at(-1);
  }

  texts(name: string): readonly string[] {
    return this.#values.get(name) ?? [];
  }

  required(name: string, what: string): string {
    const value = this.text(name);
    if (value === undefined) throw usageError(`missing ${what}`);
    return value;
  }

  integer(name: string): number | undefined {
    const value = this.text(name);
    if (value === undefined) return undefined;
    if (/^\d{1,15}$/.test(value)) return Number(value);
    throw usageError(`${flagName(name)} must be a whole number, got "${value}"`);
  }

  /** The value of a flag that takes shard indices, such as 0-4,7. */
  indices(name: string): number[] | undefined {
    const value = this.text(name);
    const indices: number[] = [];
    for (const part of value?.split(',') ?? []) {
      const [, first, last = first] = /^\s*(\d+)(?:-(\d+))?\s*$/.exec(part) ?? [];
      const length = Number(last) - Number(first) + 1;
      if (!(length > 0 && Number(last) <= MAX_INDEX && indices.length <= MAX_INDEX)) {
        throw usageError(`${flagName(name)} must be shard indices such as 3 or 0-4,7, got "${value}"`);
      }
      for (let step = 0; step < length; step++) indices.push(Number(first) + step);
    }
    return value === undefined ? undefined : indices;
  }

  /** Throws a usage error if any of these flags was given. `why` follows the flag's name in the message. */
  refuse(names: readonly string[], why: string): void {
    const name = names.find((candidate) => this.has(candidate));
    if (name) throw usageError(`${flagName(name)} ${why}`);
  }

  someOperands(what: string): string[] {
    if (this.operands.length === 0) throw usageError(`missing ${what}`);
    if (this.operands.includes('')) throw usageError(`an empty argument stands where ${what} should be`);
    const readers = [...this.operands, this.text('plan'), this.text('stores')].filter((path) => path === '-');
    if (readers.length > 1) throw usageError('- is given twice, but standard input can be read only once');
    return this.operands;
  }

  oneOperand(what: string): string {
    const operands = this.someOperands(what);
    if (operands.length > 1) throw usageError(`expected one ${what}, got ${operands.length}`);
    return operands[0];
  }
}
