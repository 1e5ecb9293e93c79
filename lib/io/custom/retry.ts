import { setTimeout as sleep } from 'node:timers/promises';
import { Fault } from '../../errors/fault';

const FIRST_PAUSE_MS = 250;
const LONGEST_PAUSE_MS = 32_000;

/** A failure that may pass: a lost connection, throttling, a server's hiccup. */
export class TransientFault extends Fault {}

export interface RetryPolicy {
  readonly attempts: number;
  readonly signal?: AbortSignal;
}

/** Repeats work for as long as it throws a `TransientFault`. What it throws in the end is not transient any more. */
export async function retrying<Result>(
  { attempts, signal }: RetryPolicy,
  work: (attempt: number) => Promise<Result>,
): Promise<Result> {
  for (let attempt = 1; ; attempt++) {
    signal?.throwIfAborted();
    try {
      return await work(attempt);
    } catch (error) {
      if (!(error instanceof TransientFault)) throw error;
      if (attempt >= attempts) {
        const tries = attempts === 1 ? 'once' : `${attempts} times`;
        throw new Fault(`${error.message} (tried ${tries})`, { hint: error.hint, cause: error.cause });
      }
    }
    // Uneven, so that workers that failed together do not come back together.
    const pause = Math.min(LONGEST_PAUSE_MS, FIRST_PAUSE_MS * 2 ** (attempt - 1)) * (0.75 + Math.random() / 2);
    await sleep(pause, undefined, { signal });
  }
}
