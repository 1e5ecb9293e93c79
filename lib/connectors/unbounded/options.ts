import { types } from 'node:util';
import { PipelineError } from '../../base/errors';
import { parseDuration } from '../../base/quantity';
import type { Rule } from '../../formats/options';
import { SOURCE, type Source, type SourceConnector } from '../../plan/source';

/** Milliseconds, or text such as `'5m'`. */
export type Duration = number | string;

export interface PollingOptions {
  /** How long to wait before looking again when there was nothing new. */
  readonly pollEvery?: Duration;
  /** Ends the source once there has been nothing new for this long. Without it, the source never ends. */
  readonly endAfterIdle?: Duration;
}

const FORMS = "milliseconds, or text such as '5s'";

export const DURATION: Rule = [(value): boolean => parseDuration(value) !== undefined, `a duration: ${FORMS}`];
export const INTERVAL: Rule = [
  (value): boolean => (parseDuration(value) ?? 0) >= 1,
  `a duration of at least 1 ms: ${FORMS}`,
];
export const TIME: Rule = [
  (value): boolean => (types.isDate(value) || typeof value === 'number') && !Number.isNaN(new Date(value).getTime()),
  'a Date or epoch milliseconds',
];
export const POLLING_RULES: Readonly<Record<keyof PollingOptions, Rule>> = {
  pollEvery: INTERVAL,
  endAfterIdle: DURATION,
};

/** The bounded source that a user's `format` makes of a path. */
export function connectorFor<T>(
  connector: string,
  format: (path: string) => Source<T>,
  path: string,
): SourceConnector<T> {
  const found = typeof format === 'function' ? (format(path) as Source<T> | undefined)?.[SOURCE] : undefined;
  if (found && !found.unbounded) return found;
  throw new PipelineError(
    `${connector}() takes a path, and then a function that makes a source of one file, ` +
      'such as text or (path) => csv(path, { schema }).',
  );
}

/** Decides when `endAfterIdle` has passed. A restart begins the wait again. */
export class IdleTimeout {
  readonly #afterMs: number;
  #since = performance.now();
  #quietPolls = 0;

  constructor(after: Duration | undefined) {
    this.#afterMs = parseDuration(after) ?? Infinity;
  }

  /** It takes two polls, since a long round can use up the time before its progress has been seen. */
  get hasExpired(): boolean {
    return this.#quietPolls >= 2;
  }

  sawProgress(): void {
    if (this.hasExpired) return;
    this.#since = performance.now();
    this.#quietPolls = 0;
  }

  polled(): void {
    if (performance.now() - this.#since >= this.#afterMs) this.#quietPolls++;
  }
}

export interface TailOptions extends PollingOptions {
  /** Where a job with no checkpoint yet starts. `'start'` by default. */
  readonly from?: 'start' | 'end';
  /** What a resumed job does if it cannot find the file that it was in. `'fail'` by default. */
  readonly ifLost?: 'fail' | 'skip';
}
