import { isNetworkCode, isTransientStatus, type RetryPolicy, withTries } from '../../base/retry';
import { errorCode } from '../file-fault';
import { codedError } from './access-fault';

const USUAL_ATTEMPTS = 8;
const LONGEST_RETRY_AFTER_MS = 30_000;
const TRANSIENT = 'EAGAIN';

/** How long a connection may be silent. */
export const IDLE_MS = 60_000;

/** How the requests of the built-in stores are repeated. */
export function storePolicy(signal?: AbortSignal, attempts = USUAL_ATTEMPTS): RetryPolicy {
  const giveUp = (error: unknown): unknown => {
    if (!isTransient(error)) return error;
    return codedError('EIO', withTries(((error as Error).message || errorCode(error)!).replace(/\.$/, ''), attempts));
  };
  return { attempts, signal, backoffMs: 140, when: isTransient, giveUp };
}

export function isTransient(error: unknown): boolean {
  return errorCode(error) === TRANSIENT || isNetworkCode(errorCode(error));
}

/** A failure that may pass. `askedMs` is how long the server asked to be left alone. */
export function transientError(message: string, askedMs = 0): Error {
  return Object.assign(codedError(TRANSIENT, message), { retryAfter: Math.min(askedMs, LONGEST_RETRY_AFTER_MS) });
}

/** An error with the code that an HTTP status stands for. */
export function statusError(status: number, message: string, askedMs?: number): Error {
  if (isTransientStatus(status)) return transientError(message, askedMs);
  const codes: Record<number, string> = { 401: 'EACCES', 403: 'EACCES', 404: 'ENOENT', 410: 'ENOENT', 412: 'ESTALE' };
  return codedError(status === 416 ? 'ERANGE' : (codes[status] ?? 'EIO'), message);
}
