import { setTimeout as sleep } from 'node:timers/promises';
import pRetry from 'p-retry';
import { Fault } from './fault';

/** Timers fire at once when given more than this. */
export const LONGEST_TIMER_MS = 2 ** 31 - 1;

const NETWORK_CODE = /^(?:ECONN\w+|EPIPE|ETIMEDOUT|EAI_AGAIN|E(?:HOST|NET)UNREACH|ENETDOWN|ERR_STREAM_\w+)$/;
const TRANSIENT_STATUSES: readonly unknown[] = [408, 429, 500, 502, 503, 504];

/** A failure that may pass: a lost connection, throttling, a server's hiccup. */
export class TransientFault extends Fault {}

export interface RetryPolicy {
  readonly attempts: number;
  readonly signal?: AbortSignal;
  /** The first pause, which then doubles. Up to half is taken off at random, so that workers do not return together. */
  readonly backoffMs?: number;
  readonly maxBackoffMs?: number;
  /** Which errors are worth another attempt. By default, a `TransientFault`. */
  readonly when?: (error: unknown) => boolean;
  /** What to throw if the last attempt fails. By default, a `TransientFault` becomes a plain fault with the count. */
  readonly giveUp?: (error: unknown, attempts: number) => unknown;
}

/** p-retry replaces what is not an `Error`, and never retries a `TypeError`, so it is given this instead. */
class FailedAttempt extends Error {}

/** Repeats work that fails. An error's `retryAfter`, in milliseconds, is added to the pause. */
export async function retrying<Result>(
  policy: RetryPolicy,
  work: (attempt: number) => Promise<Result>,
): Promise<Result> {
  const { attempts, signal, backoffMs = 330, maxBackoffMs = 30_000, when = isTransient, giveUp = lasting } = policy;
  let done: { readonly result: Result } | undefined;
  let tried = 0;

  async function attempt(number: number): Promise<void> {
    tried = number;
    try {
      done = { result: await work(number) };
    } catch (cause) {
      throw new FailedAttempt(undefined, { cause });
    }
  }

  async function shouldRetry({ error }: { error: Error }): Promise<boolean> {
    if (!(error instanceof FailedAttempt) || !when(error.cause)) return false;
    const asked = (error.cause as { retryAfter?: unknown } | null | undefined)?.retryAfter;
    if (typeof asked === 'number' && asked > 0) await sleep(Math.min(asked, LONGEST_TIMER_MS), undefined, { signal });
    return true;
  }

  const pauses = { minTimeout: backoffMs / 2, maxTimeout: Math.min(maxBackoffMs, LONGEST_TIMER_MS), randomize: true };
  try {
    await pRetry(attempt, { ...pauses, retries: attempts - 1, signal, shouldRetry });
  } catch (error) {
    // Work that succeeded counts, even if the signal fired meanwhile: it may have committed, or opened something.
    if (done) return done.result;
    if (!(error instanceof FailedAttempt)) throw error;
    throw tried < attempts ? error.cause : giveUp(error.cause, attempts);
  }
  return done!.result;
}

function isTransient(error: unknown): error is TransientFault {
  return error instanceof TransientFault;
}

/** It is not transient any more, so that an outer retry does not repeat it all. */
function lasting(error: unknown, attempts: number): unknown {
  if (!isTransient(error)) return error;
  return new Fault(withTries(error.message, attempts), { hint: error.hint, cause: error.cause });
}

export function withTries(message: string, tries: number): string {
  return `${message} (tried ${tries === 1 ? 'once' : `${tries} times`})`;
}

/** Whether an error's code stands for a connection that failed or broke off. */
export function isNetworkCode(code: unknown): boolean {
  return NETWORK_CODE.test(String(code));
}

/** Whether an HTTP status stands for throttling or a server's hiccup. */
export function isTransientStatus(status: unknown): boolean {
  return TRANSIENT_STATUSES.includes(status);
}

/** For a client that cannot cancel a request: fails with `late()` after `ms` or an abort, and leaves the work behind. */
export function withDeadline<R>(work: Promise<R>, ms: number, late: () => Error, signal?: AbortSignal): Promise<R> {
  let giveUp!: () => void;
  const silence = new Promise<never>((_, reject) => (giveUp = (): void => reject(late())));
  const timer = setTimeout(giveUp, ms);
  signal?.addEventListener('abort', giveUp);
  return Promise.race([work, silence]).finally(() => {
    clearTimeout(timer);
    signal?.removeEventListener('abort', giveUp);
  });
}
