import { type Command, type Flag, flagName } from './arguments.js';
import { COMMON_FLAGS } from './flags.js';
import { table } from './text.js';

function flagRow([name, { short, value, help }]: [string, Flag]): string[] {
  return [`${short ? `-${short}, ` : ''}${flagName(name)}${value ? ` ${value}` : ''}`, help];
}

export function commandHelp({ usage, description, flags, examples }: Command): string[] {
  return [
    ...usage.map((line, at) => `${at === 0 ? 'Usage:' : '      '} shardmend ${line}`),
    '',
    ...description.split('\n'),
    '',
    'Options:',
    ...table(Object.entries({ ...flags, ...COMMON_FLAGS }).map(flagRow), '  '),
    '',
    'Examples:',
    ...examples.map((example) => `  ${example}`),
  ];
}

export function generalHelp(commands: Record<string, Command>): string[] {
  const rows = Object.entries(commands).map(([name, { purpose }]) => [name, purpose]);
  return [
    'Usage: shardmend COMMAND [options]',
    '',
    'Cuts a file into n shards so that any k of them can restore it, and rebuilds lost shards cheaply.',
    '',
    'Commands:',
    ...table(rows, '  '),
    '',
    'Example:',
    '  shardmend encode photos.tar -o shards     # 14 shards; any 4 may be lost',
    '  shardmend decode shards -o restored.tar',
    '',
    'A STORE is a directory, s3://BUCKET/PREFIX[?profile=NAME], ssh://[USER@]HOST[:PORT]/PATH',
    'or rclone://REMOTE/PATH. A SHARD is a file or an http(s):// URL.',
    '',
    'Exit status: 0 success; 1 shards are missing or damaged, but the data is recoverable;',
    '2 the data is not recoverable; 3 bad usage; 4 I/O error; 5 --partial left gaps.',
    '',
    'See "shardmend COMMAND --help" for more, and "shardmend --version" for the version.',
  ];
}
