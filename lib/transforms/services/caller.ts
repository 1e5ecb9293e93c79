import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { Fault } from '../../base/fault';
import type { StepContext } from '../../plan/context';
import type { OperatorHost } from '../../plan/element-fn';
import type { Callback } from '../arguments';
import { synchronous } from '../elements';
import { LONGEST_TIMER_MS, type CallPolicy, type RetryPolicy } from './call-policy';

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

  async call(argument: unknown, context: StepContext): Promise<unknown> {
    const { retry } = this.#policy;
    const { signal } = this.#stop;
    for (let attempt = 1; ; attempt++) {
      try {
        return await this.#attempt(argument, context);
      } catch (error) {
        if (attempt >= retry.attempts || signal.aborted) throw error;
        if (retry.when && !synchronous(retry.when(error), 'retry.when')) throw error;
        await sleep(retryDelay(retry, attempt, error), undefined, { signal });
      }
    }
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

/** Doubles with each attempt, less up to half at random so that calls which failed together do not return together. */
export function retryDelay({ backoffMs, maxBackoffMs }: RetryPolicy, attempt: number, error: unknown): number {
  const backoff = Math.min(backoffMs * 2 ** Math.min(attempt - 1, 64), maxBackoffMs) * (1 - Math.random() / 2);
  const asked = (error as { retryAfter?: unknown } | null | undefined)?.retryAfter;
  return Math.min(typeof asked === 'number' && asked > backoff ? asked : backoff, LONGEST_TIMER_MS);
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
