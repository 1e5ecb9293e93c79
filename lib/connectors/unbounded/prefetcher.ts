import { finished, Readable } from 'node:stream';
import { setTimeout as delay } from 'node:timers/promises';

/** Where pulled items wait for the next round. */
interface PrefetchBuffer<Item> {
  add(item: Item): void;
  readonly isFull: boolean;
  /** Reports an item that came after the last round. */
  missed(item: Item): void;
}

type Phase = 'open' | 'stopping' | 'stopped' | 'abandoned';

const TURN_EVERY_MS = 5;
/** How long a stop waits for a call of `next` that is open. */
const LAST_ANSWER_MS = 1000;

/** Pulls from an iterable in the driver for as long as there is room, which is how its producer is held back. */
export class Prefetcher<Item> {
  /** The iterable has ended, and all that it gave is in the buffer. */
  isDone = false;
  /** From a stop on, settles once the buffer has all that it will get. */
  stopping: Promise<void> | undefined;
  readonly #buffer: PrefetchBuffer<Item>;
  readonly #wake: () => void;
  readonly #iterator: Iterator<Item> | AsyncIterator<Item> | ReadableIterator<Item>;
  readonly #pulling: Promise<void>;
  #failure: { readonly error: unknown } | undefined;
  #resume: (() => void) | undefined;
  #phase: Phase = 'open';
  #hasWoken = false;

  constructor(items: Iterable<Item> | AsyncIterable<Item>, buffer: PrefetchBuffer<Item>, wake: () => void) {
    this.#buffer = buffer;
    this.#wake = wake;
    this.#iterator = iteratorOf(items);
    this.#pulling = this.#pull()
      .catch((error: unknown) => void (this.#failure = { error }))
      .finally(wake)
      .catch(() => undefined);
  }

  /** Throws what the iterable threw. */
  check(): void {
    if (this.#failure) throw this.#failure.error;
  }

  /** Call it after taking from the buffer. */
  madeRoom(): void {
    this.#hasWoken = false;
    this.#resume?.();
  }

  /** Asks for no more. */
  stop(): void {
    this.#phase = 'stopping';
    this.#resume?.();
    if (this.#iterator instanceof ReadableIterator) this.#iterator.leave();
    const answered = new AbortController();
    this.stopping = Promise.race([this.#pulling, delay(LAST_ANSWER_MS, null, { signal: answered.signal })]).then(() => {
      answered.abort();
      this.#phase = 'stopped';
    });
  }

  /** Lets a generator run its `finally`. One that is stuck in an `await` must not hold the job up. */
  close(): void {
    if (this.#phase !== 'stopped') this.#phase = 'abandoned';
    this.#resume?.();
    if (!this.isDone) (async (): Promise<unknown> => this.#iterator.return?.())().catch(() => undefined);
  }

  async #pull(): Promise<void> {
    for (let lastTurn = performance.now(); this.#isIn('open');) {
      const next = await this.#iterator.next();
      if (!next || this.#isIn('abandoned')) return;
      if (this.#isIn('stopped')) return next.done ? undefined : this.#buffer.missed(next.value);
      if (next.done) return void (this.isDone = true);
      this.#buffer.add(next.value);
      if (!this.#hasWoken) this.#wake();
      this.#hasWoken = true;
      while (this.#buffer.isFull && this.#isIn('open')) await new Promise<void>((resume) => (this.#resume = resume));
      if (performance.now() - lastTurn < TURN_EVERY_MS) continue;
      await new Promise(setImmediate);
      lastTurn = performance.now();
    }
  }

  #isIn(phase: Phase): boolean {
    return this.#phase === phase;
  }
}

function iteratorOf<Item>(
  items: Iterable<Item> | AsyncIterable<Item>,
): Iterator<Item> | AsyncIterator<Item> | ReadableIterator<Item> {
  if (items instanceof Readable) return new ReadableIterator(items);
  return Symbol.asyncIterator in items ? items[Symbol.asyncIterator]() : items[Symbol.iterator]();
}

/** Iterates a Node stream. Unlike the stream's own iterator, it can give up a wait without taking or destroying anything. */
class ReadableIterator<Item> {
  readonly #stream: Readable;
  readonly #stopWatching: () => void;
  #end: { readonly error: unknown } | undefined;
  #wake: (() => void) | undefined;
  #hasLeft = false;

  constructor(stream: Readable) {
    this.#stream = stream.on('readable', this.#wakeUp);
    this.#stopWatching = finished(stream, { writable: false }, (error) => {
      this.#end = { error };
      this.#wakeUp();
    });
  }

  /** Undefined after `leave`. */
  async next(): Promise<IteratorResult<Item> | undefined> {
    while (!this.#hasLeft) {
      const value = this.#stream.destroyed ? null : (this.#stream.read() as Item | null);
      if (value !== null) return { value };
      if (this.#end?.error) throw this.#end.error;
      if (this.#end) return this.return();
      await new Promise<void>((wake) => (this.#wake = wake));
    }
    return undefined;
  }

  /** The stream stays open, with all that has not been taken. */
  leave(): void {
    this.#hasLeft = true;
    this.#wakeUp();
  }

  return(): IteratorResult<Item> {
    this.#stream.off('readable', this.#wakeUp);
    if (this.#hasLeft) this.#stopWatching();
    else this.#stream.destroy();
    return { done: true, value: undefined };
  }

  readonly #wakeUp = (): void => this.#wake?.();
}
