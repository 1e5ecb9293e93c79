import { setMaxListeners } from 'node:events';
import { AbortError } from '../../base/errors';
import type { Plan } from '../../plan/nodes';
import { withinGrace } from '../runner';
import { toPublicError } from './job-error';

/** The jobs that follow each of the host's signals. They share a listener, since Node warns of more than ten. */
const followers = new WeakMap<AbortSignal, Set<() => void>>();

/** Stops a job for the first reason that it is given. */
export class Cancellation {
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

  /** Settles like `work`, but rejects as soon as the job is stopped. The work is then left behind. */
  race<Result>(work: Promise<Result>): Promise<Result> {
    const { signal } = this;
    return new Promise((resolve, reject) => {
      const stop = (): void => reject(signal.reason);
      if (signal.aborted) stop();
      signal.addEventListener('abort', stop);
      void work.then(resolve, reject).then(() => signal.removeEventListener('abort', stop));
    });
  }

  /** From here on, neither the host's signal nor its callbacks stop the job. */
  ignoreHost(): void {
    this.#heedsHost = false;
    this.#unfollow?.();
  }
}

/** What a run has to release at its end, from last to first. */
export class Cleanups {
  readonly #releases: (() => unknown)[] = [];
  readonly #signal: AbortSignal;
  #hasRun = false;

  constructor(signal: AbortSignal) {
    this.#signal = signal;
  }

  /** Work that the job has left behind may get here after `run`, and what it holds is then released at once. */
  add(release: () => unknown): void {
    this.#releases.push(release);
    if (this.#hasRun) void this.run();
  }

  /** For a release that calls the user's code or a service, which has only the grace to end in once the job has failed. */
  addWithGrace(release: () => unknown): void {
    this.add(() => withinGrace(Promise.resolve().then(release), this.#signal));
  }

  /** Awaits work that opens something, which `release` closes even if the work fails halfway. */
  async open<Result>(work: Promise<Result>, release: () => unknown): Promise<Result> {
    this.addWithGrace(release);
    const result = await work;
    // The first release may have come too early.
    if (this.#signal.aborted) this.addWithGrace(release);
    this.#signal.throwIfAborted();
    return result;
  }

  /** It never rejects: the job's own error, if there is one, matters more than any here. */
  async run(): Promise<void> {
    while (this.#releases.length > 0) {
      await Promise.resolve()
        .then(this.#releases.pop())
        .catch(() => {});
    }
    this.#hasRun = true;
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
