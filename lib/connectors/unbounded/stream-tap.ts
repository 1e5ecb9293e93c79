import { finished, type Readable } from 'node:stream';

/** Iterates a Node stream. Unlike the stream's own iterator, it can give up a wait without taking or destroying anything. */
export class StreamTap<Item> {
  readonly #stream: Readable;
  readonly #stopWatching: () => void;
  #end: { readonly error: unknown } | undefined;
  #wake: (() => void) | undefined;
  #hasLeft = false;

  constructor(stream: Readable) {
    this.#stream = stream.on('readable', this.#stir);
    this.#stopWatching = finished(stream, { writable: false }, (error) => {
      this.#end = { error };
      this.#stir();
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
    this.#stir();
  }

  return(): IteratorResult<Item> {
    this.#stream.off('readable', this.#stir);
    if (this.#hasLeft) this.#stopWatching();
    else this.#stream.destroy();
    return { done: true, value: undefined };
  }

  readonly #stir = (): void => this.#wake?.();
}
