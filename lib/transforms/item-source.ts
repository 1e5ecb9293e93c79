import { createHash } from 'node:crypto';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { inspect } from 'node:util';
import type { ClassCoder } from '../coders/coder';
import { copyIfPossible } from '../coders/copy';
import { keyDigest } from '../coders/key-encoder';
import type { SourceConnector, SourceOutput, SourceReader, Split, SplitContext } from '../plan/source';

type Range = readonly [start: number, end: number];

const GUESSED_ITEM_BYTES = 64;
const ITEMS_PER_CHECK_IN = 256;
const TURN_EVERY_MS = 4;
const IN_FULL = { depth: 12, maxArrayLength: null, maxStringLength: null };

/** The items of `p.create`. Only index ranges travel: each worker has the items from its own run of `build`. */
export class ItemSource implements SourceConnector<unknown, Range> {
  readonly label = 'items';
  readonly #items: readonly unknown[];
  readonly #coders: readonly ClassCoder[];
  readonly #hash = createHash('sha256');
  #digested = 0;
  #address: string | undefined;

  constructor(items: readonly unknown[], coders: readonly ClassCoder[]) {
    this.#items = items;
    this.#coders = coders;
  }

  /** Part of the plan's fingerprint, so a worker that built other items is noticed. */
  get address(): string {
    this.#digestUntil(Infinity);
    return this.#address!;
  }

  async identify(): Promise<void> {
    while (!this.#digestUntil(performance.now() + TURN_EVERY_MS)) await nextTurn();
  }

  async split({ desiredSplits }: SplitContext): Promise<Split<Range>[]> {
    const { length } = this.#items;
    const count = Math.min(length, desiredSplits);
    return Array.from({ length: count }, (_, i) => {
      const [start, end] = [i, i + 1].map((cut) => Math.floor((cut * length) / count));
      return { restriction: [start, end], bytes: (end - start) * GUESSED_ITEM_BYTES };
    });
  }

  isRepeatable(): boolean {
    return true;
  }

  open([start, end]: Range, { emit, checkIn }: SourceOutput<unknown>): SourceReader {
    const read = async (): Promise<void> => {
      for (let i = start; i < end; i++) {
        if ((i - start) % ITEMS_PER_CHECK_IN === 0) await checkIn();
        const wait = emit(copyIfPossible(this.#items[i], this.#coders));
        if (wait) await wait;
      }
    };
    return { read, mark: () => undefined };
  }

  /** Gives true once the address is known. */
  #digestUntil(deadline: number): boolean {
    const { length } = this.#items;
    while (this.#digested < length) {
      this.#hash.update(`${this.#describe(this.#items[this.#digested++])}\n`);
      if (this.#digested % ITEMS_PER_CHECK_IN === 0 && performance.now() > deadline) return false;
    }
    this.#address ??= `${length} items, ${this.#hash.digest('hex').slice(0, 16)}`;
    return true;
  }

  #describe(item: unknown): string {
    try {
      return keyDigest(item, this.#coders);
    } catch {
      return inspect(item, IN_FULL);
    }
  }
}
