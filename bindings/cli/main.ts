#!/usr/bin/env node
// The command's entry: picks the subcommand, and prints what comes of it.
import { readFileSync } from 'node:fs';
import { ifPossible } from '../node/files/file-error.js';
import { allowSlowConnections } from '../node/network.js';
import { Arguments, type Command, type Outcome } from './arguments.js';
import { assist } from './commands/assist.js';
import { compare } from './commands/compare.js';
import { decode } from './commands/decode.js';
import { encode } from './commands/encode.js';
import { info } from './commands/info.js';
import { list } from './commands/list.js';
import { plan } from './commands/plan.js';
import { remove } from './commands/remove.js';
import { repair } from './commands/repair.js';
import { reshape } from './commands/reshape.js';
import { serve } from './commands/serve.js';
import { verify } from './commands/verify.js';
import { asFailure, EXIT, usageError } from './errors.js';
import { COMMON_FLAGS } from './flags.js';
import { commandHelp, generalHelp } from './help.js';
import { inheritedDescriptor } from './inputs.js';
import { handleSignals } from './signals.js';
import { print } from './terminal.js';
import { jsonLines, jsonSections } from './text.js';

const COMMANDS: Record<string, Command> = {
  encode,
  decode,
  verify,
  repair,
  reshape,
  list,
  remove,
  info,
  plan,
  assist,
  compare,
  serve,
};

function commandNamed(name: string | undefined): Command | undefined {
  return name !== undefined && Object.hasOwn(COMMANDS, name) ? COMMANDS[name] : undefined;
}

/** Help or the version, if that is what was asked for. */
function information([name, topic]: string[], given: Arguments): string[] | undefined {
  if (name === '--version' || name === '-V') {
    return [JSON.parse(readFileSync(new URL('../package.json', import.meta.url), 'utf8')).version];
  }
  if (!given.has('help') && name !== 'help') return undefined;
  const command = commandNamed(name) ?? commandNamed(topic);
  return command ? commandHelp(command) : generalHelp(COMMANDS);
}

async function run(name: string, given: Arguments): Promise<Outcome> {
  const command = commandNamed(name);
  if (!command) {
    const problem = name.startsWith('-')
      ? `the command comes first, before ${name}`
      : `unknown command "${name}"`;
    throw usageError(`${problem}; the commands are ${Object.keys(COMMANDS).join(', ')}`);
  }
  if (given.problem) throw usageError(given.problem);
  // Node 20 has the faster engine behind a flag. The library leaves flags alone; this process is ours.
  if (process.versions.node.startsWith('20.')) {
    (await import('node:v8')).setFlagsFromString('--experimental-wasm-relaxed-simd');
  }
  // These commands keep the labels of every file. V8 would let the heap grow to four times that before collecting.
  if (given.has('all') || command === list || command === remove) {
    const { setFlagsFromString } = await import('node:v8');
    ifPossible(() => setFlagsFromString('--heap-growing-percent=40'));
  }
  allowSlowConnections();
  return command.run(given);
}

async function main(args: string[]): Promise<number> {
  if (args.length === 0) {
    await print('stderr', generalHelp(COMMANDS));
    return EXIT.usage;
  }
  const command = commandNamed(args[0]);
  const given = new Arguments(command ? args.slice(1) : args, { ...command?.flags, ...COMMON_FLAGS });
  const output = given.text('output') ?? (command?.pipesByDefault ? '-' : '');
  const piping = inheritedDescriptor(output, 1) === 1;
  const reportTo = piping ? 'stderr' : 'stdout';
  try {
    const lines = information(args, given);
    if (lines) return await print('stdout', lines).then(() => EXIT.fine);
    const { report, summary, warnings = [], status = EXIT.fine } = await run(args[0], given);
    if (given.has('json')) {
      for (const section of report ? jsonSections(report) : []) await print(reportTo, section);
    } else {
      await print('stderr', warnings);
      if (!given.has('quiet') && (!piping || process.stderr.isTTY)) await print(reportTo, summary);
    }
    return status;
  } catch (error) {
    const failure = asFailure(error);
    const { status, code, message, notes } = failure;
    const hint = code === 'USAGE' ? [`See "shardmend ${command ? `${args[0]} ` : ''}--help".`] : [];
    if (given.has('json')) await print(reportTo, jsonLines({ error: failure })).catch(() => {});
    if (!given.has('json') || !piping) await print('stderr', [`shardmend: ${message}`, ...notes, ...hint]);
    return status;
  }
}

handleSignals();
// Pipes that were not read to their end would otherwise keep the process waiting.
process.exit(await main(process.argv.slice(2)));
