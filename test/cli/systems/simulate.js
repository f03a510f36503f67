// Preloaded into every thread of the command, to give it the file system that SYSTEM names.
import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { basename } from 'node:path';

const { fstatSync, statSync } = fs;

function wrap(calls, wrapper) {
  for (const call of calls) {
    const original = fs[call];
    fs[call] = (...args) => wrapper(() => original(...args), args, call);
  }
}

/** `edit` gives the fields to change, as bigints. */
function editStats(edit) {
  wrap(['statSync', 'lstatSync', 'fstatSync'], (proceed, _, call) => {
    const stats = proceed();
    return typeof stats?.ino === 'bigint' ? Object.assign(stats, edit(stats, call)) : stats;
  });
}

const failure = (code) => Object.assign(new Error(`${code}: simulated`), { code });

const SYSTEMS = {
  'no inodes': () => editStats(() => ({ ino: 0n })),
  'one inode for all': () => editStats(() => ({ ino: 7n })),
  'no inodes while empty': () => editStats(({ size }) => (size === 0n ? { ino: 999_999_999n } : {})),
  'a new inode at each opening': () => editStats(() => ({ ino: process.hrtime.bigint() })),
  'two device numbers': () => editStats(({ dev }, call) => ({ dev: call === 'fstatSync' ? dev : 0n })),

  'no renaming of open files'() {
    const open = new Set();
    wrap(['openSync'], (proceed) => {
      const descriptor = proceed();
      open.add(descriptor);
      return descriptor;
    });
    wrap(['closeSync'], (proceed, [descriptor]) => {
      open.delete(descriptor);
      return proceed();
    });
    wrap(['renameSync'], (proceed, paths) => {
      const inodes = paths.map((path) => statSync(path, { throwIfNoEntry: false })?.ino);
      if ([...open].some((descriptor) => inodes.includes(fstatSync(descriptor).ino))) throw failure('EPERM');
      return proceed();
    });
  },

  'names of 143 bytes'() {
    wrap(['lstatSync', 'openSync', 'linkSync', 'renameSync'], (proceed, args) => {
      if (args.some((path) => typeof path === 'string' && Buffer.byteLength(basename(path)) > 143)) {
        throw failure('ENAMETOOLONG');
      }
      return proceed();
    });
  },

  'appending only'() {
    wrap(['ftruncateSync', 'writev'], (proceed, args, call) => {
      const position = call === 'writev' ? args[2] : args[1];
      if (position === null || position <= fstatSync(args[0]).size) return proceed();
      if (call === 'writev') return setImmediate(args[3], failure('ENOTSUP'));
      throw failure('ENOTSUP');
    });
  },
};

SYSTEMS[process.env.SYSTEM]();
syncBuiltinESMExports();
