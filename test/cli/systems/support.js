const SIMULATOR = new URL('simulate.js', import.meta.url).href;

/** Runs a script in a sandbox, with the command on one of the file systems of simulate.js. */
export function on(system, box, script) {
  return box.shell(`export SYSTEM='${system}' NODE_OPTIONS='--import ${SIMULATOR}'\n${script}`);
}
