import { LONGEST_TIMER_MS } from '../../base/retry';
import type { CallLimits } from '../../plan/element-fn';
import type { Arguments, Options } from '../arguments';

/** How one step calls its service. */
export interface CallPolicy {
  readonly limits: CallLimits;
  readonly timeoutMs: number | undefined;
  readonly retry: RetryPolicy;
}

export interface RetryPolicy {
  readonly attempts: number;
  readonly backoffMs: number;
  readonly maxBackoffMs: number;
  readonly when: ((error: unknown) => unknown) | undefined;
}

export const POLICY_OPTIONS = ['concurrency', 'timeout', 'retry', 'rateLimit'] as const;

export function readCallPolicy(check: Arguments, options: Options): CallPolicy {
  const concurrency = check.integer(options.concurrency ?? 16, 'concurrency', 1);
  return {
    limits: { concurrency, intervalMs: readInterval(check, options.rateLimit) },
    timeoutMs: options.timeout === undefined ? undefined : readPeriod(check, options.timeout, 'timeout'),
    retry: readRetry(check, options.retry ?? { attempts: 1 }),
  };
}

function readInterval(check: Arguments, rateLimit: unknown): number {
  if (rateLimit === undefined) return 0;
  const { calls, per } = check.options(rateLimit, ['calls', 'per'], 'rateLimit');
  return readPeriod(check, per, 'rateLimit.per') / check.integer(calls, 'rateLimit.calls', 1);
}

function readRetry(check: Arguments, retry: unknown): RetryPolicy {
  const given = check.options(retry, ['attempts', 'backoff', 'maxBackoff', 'when'], 'retry');
  const backoffMs = check.duration(given.backoff ?? 200, 'retry.backoff');
  return {
    attempts: check.integer(given.attempts ?? 3, 'retry.attempts', 1),
    backoffMs,
    maxBackoffMs: check.duration(given.maxBackoff ?? Math.max(backoffMs, 30_000), 'retry.maxBackoff'),
    when: given.when === undefined ? undefined : check.syncCallback(given.when, 'retry.when'),
  };
}

function readPeriod(check: Arguments, duration: unknown, what: string): number {
  const milliseconds = check.duration(duration, what);
  if (milliseconds > 0 && milliseconds <= LONGEST_TIMER_MS) return milliseconds;
  throw check.mismatch(what, 'more than 0 and at most 24 days', duration);
}
