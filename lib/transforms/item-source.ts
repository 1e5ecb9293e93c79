import { createHash } from 'node:crypto';
import { inspect } from 'node:util';
import type { ClassCoder } from '../coders/coder';
import { copyIfPossible } from '../coders/copy';
import { keyDigest } from '../coders/key-encoder';
import type { SourceConnector, SourceOutput, SourceReader, Split, SplitContext } from '../plan/source';

type Range = readonly [start: number, end: number];

const GUESSED_ITEM_BYTES = 64;
const ITEMS_PER_CHECK_IN = 256;
const IN_FULL = { depth: 12, maxArrayLength: null, maxStringLength: null };

/** The items of `p.create`. Only index ranges travel: each worker has the items from its own run of `build`. */
export class ItemSource implements SourceConnector<unknown, Range> {
  readonly label = 'items';
  readonly #items: readonly unknown[];
  readonly #coders: readonly ClassCoder[];
  #address: string | undefined;

  constructor(items: readonly unknown[], coders: readonly ClassCoder[]) {
    this.#items = items;
    this.#coders = coders;
  }

  /** Part of the plan's fingerprint, so a worker that built other items is noticed. */
  get address(): string {
    if (this.#address === undefined) {
      const hash = createHash('sha256');
      for (const item of this.#items) hash.update(`${this.#describe(item)}\n`);
      this.#address = `${this.#items.length} items, ${hash.digest('hex').slice(0, 16)}`;
    }
    return this.#address;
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

  #describe(item: unknown): string {
    try {
      return keyDigest(item, this.#coders);
    } catch {
      return inspect(item, IN_FULL);
    }
  }
}
