import { FULL_RUN } from '../../support/scale.js';

const SIMULATOR = new URL('simulate.js', import.meta.url).href;

/** Runs a script in a sandbox, with the command on one of the file systems of simulate.js. */
export function on(system, box, script) {
  return box.shell(`export SYSTEM='${system}' NODE_OPTIONS='--import ${SIMULATOR}'\n${script}`);
}

/** Each case costs a process or more, so only a full run takes those after the first. */
export const cases = (...all) => (FULL_RUN ? all : all.slice(0, 1));
