import { isNetworkCode, isPassingStatus, pauseAfter, withTries } from '../back-off';
import { errorCode } from '../file-fault';
import { codedError } from './access-fault';

const USUAL_ATTEMPTS = 8;
const FIRST_PAUSE_MS = 100;
const PASSING = 'EAGAIN';

/** How long a connection may be silent. */
export const IDLE_MS = 60_000;

export interface Patience {
  readonly signal?: AbortSignal;
  readonly attempts?: number;
}

/** A failure that may pass. `pauseMs` is how long the server asked to be left alone. */
export function passingError(message: string, pauseMs?: number): Error {
  return Object.assign(codedError(PASSING, message), { pauseMs });
}

/** An error with the code that an HTTP status stands for. */
export function statusError(status: number, message: string, pauseMs?: number): Error {
  if (isPassingStatus(status)) return passingError(message, pauseMs);
  const codes: Record<number, string> = { 401: 'EACCES', 403: 'EACCES', 404: 'ENOENT', 410: 'ENOENT', 412: 'ESTALE' };
  return codedError(status === 416 ? 'ERANGE' : (codes[status] ?? 'EIO'), message);
}

/** Waits before another try, or throws if `error` will not pass or has come too often. */
export async function backOff(error: unknown, failures: number, { signal, attempts }: Patience): Promise<void> {
  signal?.throwIfAborted();
  const code = errorCode(error);
  if (code !== PASSING && !isNetworkCode(code)) throw error;
  const { message, pauseMs } = error as Error & { pauseMs?: number };
  if (failures >= (attempts ?? USUAL_ATTEMPTS)) {
    throw codedError('EIO', withTries((message || code!).replace(/\.$/, ''), failures));
  }
  await pauseAfter(failures, { firstMs: FIRST_PAUSE_MS, askedMs: pauseMs, signal });
}

export async function retrying<Result>(patience: Patience, work: () => Promise<Result>): Promise<Result> {
  for (let failures = 1; ; failures++) {
    patience.signal?.throwIfAborted();
    try {
      return await work();
    } catch (error) {
      await backOff(error, failures, patience);
    }
  }
}

/** For `catch`: gives undefined for an error with one of the codes. */
export function ignoring(...codes: string[]): (error: unknown) => undefined {
  return (error) => {
    if (codes.includes(errorCode(error) ?? '')) return undefined;
    throw error;
  };
}
