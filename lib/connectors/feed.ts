import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { ClassCoder } from '../coders/coder';
import { ElementWriter } from '../engine/storage/element-file';
import type { ElementFile } from '../engine/task';
import { SOURCE, type Source, type SourceConnector, type Split, type SplitContext } from '../plan/source';
import { emitStored, unboundedFeed, type Feed } from './unbounded/host-feed';

export type { Feed };

interface Slice {
  readonly path: string;
  readonly from: number;
  readonly to: number;
}

const ELEMENTS_PER_FILE = 50_000;
const TURN_EVERY_MS = 10;
/** For a job that reads a feed as it arrives: the longest that an element waits for others to share its task. */
const LINGER_MS = 20;

/**
 * The elements that the host passed for an `option.feed()`. The driver, which alone has the `feed`, stores them,
 * so that a task can be tried again without asking the host twice.
 */
export function feedSource(
  name: string,
  feed: Feed | undefined,
  coders: readonly ClassCoder[],
  unbounded?: boolean,
): Source<unknown> {
  if (unbounded) return unboundedFeed(name, feed, coders);
  let stored: StoredFeed | undefined;
  const connector: SourceConnector<unknown, Slice> = {
    label: name,
    address: `feed:${name}`,
    async split(context) {
      stored ??= new StoredFeed(feed ?? [], coders, context);
      await stored.complete;
      const { files } = stored;
      return files.flatMap((file) => slices(file, Math.ceil(context.desiredSplits / files.length)));
    },
    async *arrivals(context) {
      stored ??= new StoredFeed(feed ?? [], coders, context, LINGER_MS);
      for await (const file of stored.follow()) yield* slices(file, context.desiredSplits);
    },
    open: (slice, output) => ({ mark: () => undefined, read: () => emitStored(slice, coders, output) }),
  };
  return { [SOURCE]: connector };
}

/** Writes a feed to files, as fast as it comes. */
class StoredFeed {
  readonly files: ElementFile[] = [];
  readonly complete: Promise<void>;
  #writer: ElementWriter | undefined;
  #timer: NodeJS.Timeout | undefined;
  #hasEnded = false;
  #fail!: (error: unknown) => void;
  /** Those who wait for the next file. */
  readonly #followers: (() => void)[] = [];

  constructor(feed: Feed, coders: readonly ClassCoder[], context: SplitContext, lingerMs?: number) {
    const { signal } = context;
    const failed = new Promise<never>((_, reject) => {
      // A feed that has stalled must not hold up an abort.
      signal.addEventListener('abort', () => reject(signal.reason));
      this.#fail = reject;
    });
    this.complete = Promise.race([this.#store(feed, coders, context, lingerMs), failed]).finally(() => {
      clearTimeout(this.#timer);
      this.#writer?.abort();
      this.#writer = undefined;
      this.#hasEnded = true;
      this.#wake();
    });
    this.complete.catch(() => {});
    context.cleanUp(() => this.#fail(new Error('The job has stopped reading the feed.')));
  }

  async *follow(): AsyncGenerator<ElementFile> {
    for (let next = 0; next < this.files.length || !this.#hasEnded;) {
      if (next < this.files.length) yield this.files[next++];
      else await new Promise<void>((resolve) => this.#followers.push(resolve));
    }
    await this.complete;
  }

  async #store(
    feed: Feed,
    coders: readonly ClassCoder[],
    { tempDir, signal }: SplitContext,
    lingerMs?: number,
  ): Promise<void> {
    const prefix = join(tempDir, `feed-${randomBytes(6).toString('hex')}`);
    const finishLater = (): void =>
      void Promise.resolve()
        .then(() => this.#finishFile())
        .catch(this.#fail);
    let count = 0;
    let lastTurn = performance.now();
    signal.throwIfAborted();
    for await (const element of feed) {
      if (this.#hasEnded) return;
      if (!this.#writer && lingerMs) this.#timer = setTimeout(finishLater, lingerMs);
      (this.#writer ??= new ElementWriter(`${prefix}-${this.files.length}`, coders)).add(element);
      if (++count % ELEMENTS_PER_FILE === 0) this.#finishFile();
      if (performance.now() - lastTurn < TURN_EVERY_MS) continue;
      await nextTurn();
      lastTurn = performance.now();
    }
    this.#finishFile();
  }

  #finishFile(): void {
    clearTimeout(this.#timer);
    if (this.#writer) this.files.push(this.#writer.finish());
    this.#writer = undefined;
    this.#wake();
  }

  #wake(): void {
    for (const wake of this.#followers.splice(0)) wake();
  }
}

function slices({ path, records, bytes }: ElementFile, wanted: number): Split<Slice>[] {
  const count = Math.min(wanted, records);
  const boundary = (index: number): number => Math.floor((index * records) / count);
  return Array.from({ length: count }, (_, index) => ({
    restriction: { path, from: boundary(index), to: boundary(index + 1) },
    bytes: bytes / count,
  }));
}
