import { setMaxListeners } from 'node:events';
import { Fault } from '../../base/fault';
import { LONGEST_TIMER_MS, retrying } from '../../base/retry';
import type { StepContext } from '../../plan/context';
import type { CallLimits, OperatorHost } from '../../plan/element-fn';
import type { Arguments, Callback, Options } from '../arguments';
import { synchronous } from '../elements';

/** How long a call that timed out keeps its place in the concurrency limit, if it ignores its signal. */
const WIND_DOWN_MS = 1000;

class TimeoutError extends Fault {
  override readonly name: string = 'TimeoutError';
}

/** Makes one task's calls to a service, each with its limits, timeout and retries. */
export class Caller {
  readonly #host: OperatorHost;
  readonly #callback: Callback;
  readonly #policy: CallPolicy;
  readonly #stop = new AbortController();
  readonly #stopWithJob = (): void => this.#stop.abort(this.#host.context.signal.reason);

  constructor(host: OperatorHost, callback: Callback, policy: CallPolicy) {
    this.#host = host;
    this.#callback = callback;
    this.#policy = policy;
    setMaxListeners(0, this.#stop.signal);
    host.context.signal.addEventListener('abort', this.#stopWithJob);
    if (host.context.signal.aborted) this.#stopWithJob();
  }

  call(argument: unknown, context: StepContext): Promise<unknown> {
    const { retry } = this.#policy;
    const { signal } = this.#stop;
    const when = (error: unknown): boolean =>
      !signal.aborted && (!retry.when || Boolean(synchronous(retry.when(error), 'retry.when')));
    return retrying({ ...retry, signal, when, giveUp: (error) => error }, () => this.#attempt(argument, context));
  }

  /** Cancels the calls that are under way, and starts no more. */
  close(): void {
    this.#host.context.signal.removeEventListener('abort', this.#stopWithJob);
    this.#stop.abort();
  }

  async #attempt(argument: unknown, shared: StepContext): Promise<unknown> {
    const { limits, timeoutMs } = this.#policy;
    const stop = this.#stop.signal;
    const release = await this.#host.acquire(limits);
    if (stop.aborted) {
      release();
      throw stop.reason;
    }

    const controller = new AbortController();
    const { signal } = controller;
    const cancel = (): void => controller.abort(stop.reason);
    const cancelled = new Promise<never>((_, reject) => signal.addEventListener('abort', () => reject(signal.reason)));
    const timer = timeoutMs && setTimeout(() => controller.abort(timedOut(timeoutMs)), timeoutMs);
    stop.addEventListener('abort', cancel);

    const context = { ...shared, signal };
    const running = new Promise((resolve) => resolve(this.#host.attribute(() => this.#callback(argument, context))));
    try {
      return await Promise.race([cancelled, running]);
    } finally {
      clearTimeout(timer);
      stop.removeEventListener('abort', cancel);
      if (signal.aborted) await windDown(running, stop);
      release();
    }
  }
}

function windDown(running: Promise<unknown>, stop: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, stop.aborted ? 0 : WIND_DOWN_MS);
    const ended = (): void => resolve(clearTimeout(timer));
    running.then(ended, ended);
  });
}

function timedOut(timeoutMs: number): TimeoutError {
  return new TimeoutError(`The call took longer than its timeout of ${timeoutMs} ms.`, {
    hint: "Raise the step's timeout, or give it the retry option.",
  });
}

/** How one step calls its service. */
interface CallPolicy {
  readonly limits: CallLimits;
  readonly timeoutMs: number | undefined;
  readonly retry: RetryPolicy;
}

interface RetryPolicy {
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
