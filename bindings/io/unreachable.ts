/** Node's error codes for a failure of the network, or of a network file system. */
const NETWORK_CODES =
  /^(ECONN(REFUSED|RESET|ABORTED)|E(HOST|NET)(UNREACH|DOWN)|ETIMEDOUT|ENOTFOUND|EAI_AGAIN|ENOTCONN|ESTALE|EPIPE|UND_ERR_(SOCKET|\w+_TIMEOUT))$/;
/** How far to follow the chain of `cause`s: `fetch` wraps the network's error, and a caller may wrap that again. */
const MAX_CAUSES = 4;

interface ReadFailure {
  unreachable?: unknown;
  name?: unknown;
  code?: unknown;
  cause?: unknown;
}

/** Whether a failed read says that its source cannot be reached, rather than that its bytes are bad. */
export function isUnreachable(error: unknown, remote: boolean | undefined): boolean {
  let failure = error as ReadFailure | null | undefined;
  for (let depth = 0; failure && depth < MAX_CAUSES; depth++, failure = failure.cause as ReadFailure) {
    const { unreachable, name, code } = failure;
    if (typeof unreachable === 'boolean') return unreachable;
    if (name === 'TimeoutError' || (typeof code === 'string' && NETWORK_CODES.test(code))) return true;
  }
  return remote === true;
}
