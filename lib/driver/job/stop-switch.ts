import { setMaxListeners } from 'node:events';
import { AbortError } from '../../base/errors';
import type { Plan } from '../../plan/nodes';
import { toPublicError } from './job-error';

/** The jobs that follow each of the host's signals. They share a listener, since Node warns of more than ten. */
const followers = new WeakMap<AbortSignal, Set<() => void>>();

/** Stops a job for the first reason that it is given. */
export class StopSwitch {
  readonly #controller = new AbortController();
  /** Its reason is the error that the job rejects with. */
  readonly signal: AbortSignal = this.#controller.signal;
  readonly #plan: Plan;
  #unfollow: (() => void) | undefined;
  #heedsHost = true;

  constructor(plan: Plan) {
    this.#plan = plan;
    setMaxListeners(0, this.signal);
  }

  stop(error: unknown): void {
    this.#controller.abort(toPublicError(error, this.#plan));
  }

  follow(hostSignal: AbortSignal | undefined): void {
    if (!hostSignal) return;
    const abort = (): void => this.stop(new AbortError('The job was aborted.', { cause: hostSignal.reason }));
    if (hostSignal.aborted) return abort();
    const jobs = followersOf(hostSignal).add(abort);
    this.#unfollow = (): void => void jobs.delete(abort);
  }

  /** Wraps a callback of the host's, so that what it throws or rejects with fails the job and not the host. */
  guard<Event>(listener: ((event: Event) => unknown) | undefined): ((event: Event) => void) | undefined {
    const fail = (error: unknown): void => void (this.#heedsHost && this.stop(error));
    return (
      listener &&
      ((event): void => {
        try {
          Promise.resolve(listener(event)).catch(fail);
        } catch (error) {
          fail(error);
        }
      })
    );
  }

  /** From here on, neither the host's signal nor its callbacks stop the job. */
  ignoreHost(): void {
    this.#heedsHost = false;
    this.#unfollow?.();
  }
}

function followersOf(signal: AbortSignal): Set<() => void> {
  if (!followers.has(signal)) {
    const jobs = new Set<() => void>();
    followers.set(signal, jobs);
    signal.addEventListener('abort', () => jobs.forEach((abort) => abort()), { once: true });
  }
  return followers.get(signal)!;
}
