import { setTimeout as sleep } from 'node:timers/promises';

const LONGEST_PAUSE_MS = 30_000;
const NETWORK_CODE = /^(?:ECONN\w+|EPIPE|ETIMEDOUT|EAI_AGAIN|E(?:HOST|NET)UNREACH|ENETDOWN|ERR_STREAM_\w+)$/;
const PASSING_STATUSES: readonly unknown[] = [408, 429, 500, 502, 503, 504];

export interface Pause {
  readonly firstMs: number;
  /** How long the server asked to be left alone. */
  readonly askedMs?: number;
  readonly signal?: AbortSignal;
}

/** Whether an error's code stands for a connection that failed or broke off. */
export function isNetworkCode(code: unknown): boolean {
  return NETWORK_CODE.test(String(code));
}

/** Whether an HTTP status stands for throttling or a server's hiccup. */
export function isPassingStatus(status: unknown): boolean {
  return PASSING_STATUSES.includes(status);
}

export function withTries(message: string, tries: number): string {
  return `${message} (tried ${tries === 1 ? 'once' : `${tries} times`})`;
}

/** Waits twice as long after each failure. */
export function pauseAfter(failures: number, { firstMs, askedMs = 0, signal }: Pause): Promise<void> {
  // Uneven, so that workers that failed together do not come back together.
  const pause = firstMs * 2 ** (failures - 1) * (0.5 + Math.random());
  return sleep(Math.min(Math.max(pause, askedMs), LONGEST_PAUSE_MS), undefined, { signal });
}
