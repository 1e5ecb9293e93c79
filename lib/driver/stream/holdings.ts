import { withinGrace } from '../runner';

/** What a run has taken hold of, to let go of from last to first. */
export class Holdings {
  readonly #releases: (() => unknown)[] = [];
  readonly #signal: AbortSignal;

  constructor(signal: AbortSignal) {
    this.#signal = signal;
  }

  add(release: () => unknown): void {
    this.#releases.push(release);
  }

  /** Awaits work that takes hold of something. Once the job has failed, `release` has only the grace to end in. */
  async through<Result>(work: Promise<Result>, release: () => unknown): Promise<Result> {
    const letGo = (): Promise<unknown> => withinGrace(Promise.resolve().then(release), this.#signal);
    this.add(letGo);
    const result = await work;
    // The first `letGo` may have come too early.
    if (this.#signal.aborted) this.add(letGo);
    this.#signal.throwIfAborted();
    return result;
  }

  /** It never rejects: the job's own error, if there is one, matters more than any here. */
  async release(): Promise<void> {
    for (let release = this.#releases.pop(); release; release = this.#releases.pop()) {
      await Promise.resolve()
        .then(release)
        .catch(() => {});
    }
  }
}
