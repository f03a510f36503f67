import { isatty } from 'node:tty';
import { SshServer } from '../../node/ssh/server.js';
import { messageOf } from '../../validate.js';
import type { Arguments, Command, Outcome } from '../arguments.js';
import { EXIT, Failure, usageError } from '../errors.js';

async function run(given: Arguments): Promise<Outcome> {
  if (given.operands.length > 0)
    throw usageError('serve takes no path; to confine it to a directory, give --root DIR');
  if (isatty(0)) throw usageError('serve is started by an ssh:// store, and cannot run on a terminal');
  const server = new SshServer(process.stdout, {
    root: given.text('root'),
    readOnly: given.has('read-only'),
  });
  // A signal acts as the end of the input does: unfinished files are removed before the server exits.
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.once(signal, () => process.stdin.destroy());
  await server.serve(process.stdin).catch((error) => {
    throw new Failure(EXIT.io, 'PROTOCOL', `the input is not from an ssh:// store: ${messageOf(error)}`);
  });
  return { report: undefined, summary: [] };
}

export const serve: Command = {
  purpose: 'serve an ssh:// store on its host',
  usage: ['serve [--root DIR] [--read-only]'],
  description: `An ssh:// store starts this on its host, and talks to it through standard input and
output. It listens on no port. Name it yourself only as a key's forced command in
authorized_keys, to limit what that key can do.`,
  flags: {
    root: { value: 'DIR', help: 'serve nothing outside this directory' },
    'read-only': { help: 'refuse to write, rename or remove' },
  },
  examples: ['shardmend serve --root /srv/shards'],
  pipesByDefault: true,
  run,
};
