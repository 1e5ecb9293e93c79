import { Fault } from '../../base/fault';
import { pauseAfter, withTries } from '../../fs/back-off';

const FIRST_PAUSE_MS = 250;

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
        throw new Fault(withTries(error.message, attempt), { hint: error.hint, cause: error.cause });
      }
    }
    await pauseAfter(attempt, { firstMs: FIRST_PAUSE_MS, signal });
  }
}
