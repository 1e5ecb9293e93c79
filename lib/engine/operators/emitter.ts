import { Fault } from '../../base/fault';
import type { Keeper, Push } from '../../plan/element-fn';
import type { StepId } from '../../plan/nodes';
import type { Wait } from '../../plan/wait';
import { blame, type StepFailure } from '../failure';
import { Snapshot } from '../ownership/snapshot';
import { running } from '../running-step';

type Emission = readonly [next: Push, value: unknown];

/**
 * Stands between a DoFn's `emit` and the next steps. A user need not await `emit`, so what is emitted while a later
 * step is busy queues here; and a user may catch what `emit` throws, so a later step's failure is remembered.
 */
export class Emitter {
  readonly #step: StepId;
  readonly #keeper: Keeper;
  #state: 'closed' | 'passing' | 'holding' = 'closed';
  /** Its values are the keeper's tokens. */
  #queue: Emission[] = [];
  #draining: Wait;
  /** The value that later steps are busy with, as they left it. */
  #inFlight: Snapshot | undefined;
  /** What the DoFn made of that value afterwards, to be put back when they are done. */
  #postponed: Snapshot | undefined;
  #failure: StepFailure | undefined;

  constructor(step: StepId, keeper: Keeper) {
    this.#keeper = keeper;
    this.#step = step;
  }

  /** With `hold`, nothing is passed on before `close`. */
  open(hold: boolean): void {
    this.#state = hold ? 'holding' : 'passing';
  }

  emit(next: Push, value: unknown): Wait {
    if (this.#state === 'closed') this.#failure ??= blame(this.#step, lateEmit());
    if (this.#failure) throw this.#failure;
    if (this.#state === 'holding' || this.#draining) {
      this.#queue.push([next, this.#keeper.keep(value)]);
      return this.#draining;
    }
    try {
      const wait = next(value);
      running.step = this.#step;
      if (!wait) return undefined;
      this.#inFlight = new Snapshot(value, [], true);
      return this.#drainAfter(wait);
    } catch (error) {
      throw (this.#failure = blame(this.#step, error));
    }
  }

  /** A synchronous DoFn cannot await `emit`, so what it has changed in that value since is hidden from later steps. */
  postponeChanges(): void {
    const changed = this.#inFlight?.changed ?? [];
    if (changed.length === 0) return;
    this.#postponed = new Snapshot(changed, [], true);
    this.#inFlight!.undo();
  }

  /** Ends a call that succeeded, and passes on what is left. */
  close(): Wait {
    this.#state = 'closed';
    if (this.#failure) throw this.#failure;
    if (this.#draining || this.#queue.length === 0) return this.#draining;
    const held = this.#takeQueue();
    for (const [index, [next, value]] of held.entries()) {
      const wait = next(value);
      if (!wait) continue;
      return this.#drainAfter(wait, held.slice(index + 1));
    }
    return undefined;
  }

  /** Ends a call that failed, and drops what is left. */
  discard(): void {
    this.#state = 'closed';
    this.#queue = [];
    if (this.#failure) throw this.#failure;
  }

  #takeQueue(): Emission[] {
    const queue = this.#queue.splice(0);
    return this.#keeper.recall(queue.map(([, kept]) => kept)).map((value, at) => [queue[at][0], value]);
  }

  #drainAfter(wait: Promise<void>, rest: readonly Emission[] = []): Promise<void> {
    const draining = this.#drain(wait, rest);
    // `close` reports it, whether or not the user waits.
    draining.catch(() => {});
    return (this.#draining = draining);
  }

  async #drain(wait: Promise<void>, rest: readonly Emission[]): Promise<void> {
    try {
      await wait;
      this.#postponed?.undo();
      this.#inFlight = this.#postponed = undefined;
      for (const [next, value] of rest) await next(value);
      // The DoFn may still be running, so each value is recalled only as its turn comes.
      while (this.#queue.length > 0) {
        for (const [next, kept] of this.#queue.splice(0)) await next(this.#keeper.recall([kept])[0]);
      }
    } catch (error) {
      throw (this.#failure = blame(this.#step, error));
    } finally {
      this.#draining = undefined;
      running.step = this.#step;
    }
  }
}

function lateEmit(): Fault {
  return new Fault('emit was called after the hook that it was given to had returned.', {
    hint: 'Make the hook async, and await the work that emits.',
  });
}
