import { setTimeout as sleep } from 'node:timers/promises';
import { errorCode } from '../file-fault';
import { codedError } from './access-fault';

const USUAL_ATTEMPTS = 8;
const FIRST_PAUSE_MS = 100;
const LONGEST_PAUSE_MS = 30_000;
const PASSING = 'EAGAIN';
const NETWORK_CODE =
  /^(?:EAGAIN|ECONN\w+|EPIPE|ETIMEDOUT|EAI_AGAIN|E(?:HOST|NET)UNREACH|ENETDOWN|ERR_STREAM_PREMATURE_CLOSE)$/;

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
  if ([408, 429, 500, 502, 503, 504].includes(status)) return passingError(message, pauseMs);
  const codes: Record<number, string> = { 401: 'EACCES', 403: 'EACCES', 404: 'ENOENT', 410: 'ENOENT', 412: 'ESTALE' };
  return codedError(status === 416 ? 'ERANGE' : (codes[status] ?? 'EIO'), message);
}

/** Waits before another try, or throws if `error` will not pass or has come too often. */
export async function backOff(error: unknown, failures: number, { signal, attempts }: Patience): Promise<void> {
  signal?.throwIfAborted();
  if (!NETWORK_CODE.test(String(errorCode(error)))) throw error;
  const { message, pauseMs = 0 } = error as Error & { pauseMs?: number };
  if (failures >= (attempts ?? USUAL_ATTEMPTS)) {
    const tries = failures === 1 ? 'once' : `${failures} times`;
    throw codedError('EIO', `${(message || errorCode(error)!).replace(/\.$/, '')} (tried ${tries})`);
  }
  // Uneven, so that workers that were throttled together do not come back together.
  const pause = FIRST_PAUSE_MS * 2 ** (failures - 1) * (0.5 + Math.random());
  await sleep(Math.min(Math.max(pause, pauseMs), LONGEST_PAUSE_MS), undefined, { signal });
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
