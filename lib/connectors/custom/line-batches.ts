import type { Wait } from '../../plan/wait';

/** Gathers a writer's lines, and sends one batch while the next fills. */
export class LineBatches {
  readonly #batchChars: number;
  readonly #send: (lines: string[]) => Promise<void>;
  #lines: string[] = [];
  #chars = 0;
  #sending: Promise<void> = Promise.resolve();

  constructor(batchChars: number, send: (lines: string[]) => Promise<void>) {
    this.#batchChars = batchChars;
    this.#send = send;
  }

  add(line: string): Wait {
    this.#lines.push(line);
    this.#chars += line.length + 1;
    return this.#chars < this.#batchChars ? undefined : this.#startSending();
  }

  /** Resolves once every line has been sent. */
  async finish(): Promise<void> {
    if (this.#lines.length > 0) await this.#startSending();
    await this.#sending;
  }

  /** Resolves once nothing is being sent, however that ends. */
  async settle(): Promise<void> {
    await this.#sending.catch(() => {});
  }

  /** Resolves when the batch before has gone. */
  #startSending(): Promise<void> {
    const [lines, before] = [this.#lines, this.#sending];
    this.#lines = [];
    this.#chars = 0;
    this.#sending = before.then(() => this.#send(lines));
    // The next batch or `finish` reports it.
    this.#sending.catch(() => {});
    return before;
  }
}
