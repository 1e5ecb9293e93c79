/** Where pulled items wait for the next round. */
export interface Store<Item> {
  add(item: Item): void;
  readonly isFull: boolean;
}

const TURN_EVERY_MS = 5;

/** Pulls from an iterable in the driver for as long as there is room, which is how its producer is held back. */
export class Inbox<Item> {
  /** The iterable has ended, and all that it gave is in the store. */
  isDone = false;
  readonly #store: Store<Item>;
  readonly #wake: () => void;
  readonly #iterator: Iterator<Item> | AsyncIterator<Item>;
  #failure: { readonly error: unknown } | undefined;
  #resume: (() => void) | undefined;
  #isStopped = false;
  #isClosed = false;
  #hasWoken = false;

  constructor(items: Iterable<Item> | AsyncIterable<Item>, store: Store<Item>, wake: () => void) {
    this.#store = store;
    this.#wake = wake;
    this.#iterator = Symbol.asyncIterator in items ? items[Symbol.asyncIterator]() : items[Symbol.iterator]();
    this.#pull()
      .catch((error: unknown) => void (this.#failure = { error }))
      .finally(wake)
      .catch(() => undefined);
  }

  /** Throws what the iterable threw. */
  check(): void {
    if (this.#failure) throw this.#failure.error;
  }

  /** Call it after taking from the store. */
  madeRoom(): void {
    this.#hasWoken = false;
    this.#resume?.();
  }

  /** Asks for no more. */
  stop(): void {
    this.#isStopped = true;
  }

  /** Lets a generator run its `finally`. One that is stuck in an `await` must not hold the job up. */
  close(): void {
    this.#isStopped = this.#isClosed = true;
    this.#resume?.();
    if (!this.isDone) (async (): Promise<unknown> => this.#iterator.return?.())().catch(() => undefined);
  }

  async #pull(): Promise<void> {
    for (let lastTurn = performance.now(); !this.#isStopped;) {
      const next = await this.#iterator.next();
      if (this.#isClosed) return;
      if (next.done) return void (this.isDone = true);
      this.#store.add(next.value);
      if (!this.#hasWoken) this.#wake();
      this.#hasWoken = true;
      while (this.#store.isFull && !this.#isClosed) await new Promise<void>((resume) => (this.#resume = resume));
      if (performance.now() - lastTurn < TURN_EVERY_MS) continue;
      await new Promise(setImmediate);
      lastTurn = performance.now();
    }
  }
}
