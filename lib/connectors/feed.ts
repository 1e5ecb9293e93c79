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

/**
 * The elements that the host passed for an `option.feed()`. The driver, which alone has the `feed`, stores them
 * first, so that a task can be tried again without asking the host twice.
 */
export function feedSource(
  name: string,
  feed: Feed | undefined,
  coders: readonly ClassCoder[],
  unbounded?: boolean,
): Source<unknown> {
  if (unbounded) return unboundedFeed(name, feed, coders);
  let stored: Promise<ElementFile[]> | undefined;
  const connector: SourceConnector<unknown, Slice> = {
    label: name,
    address: `feed:${name}`,
    async split(context) {
      const files = await (stored ??= store(feed ?? [], coders, context));
      return files.flatMap((file) => slices(file, Math.ceil(context.desiredSplits / files.length)));
    },
    open: (slice, output) => ({ mark: () => undefined, read: () => emitStored(slice, coders, output) }),
  };
  return { [SOURCE]: connector };
}

async function store(
  feed: Feed,
  coders: readonly ClassCoder[],
  { tempDir, signal }: SplitContext,
): Promise<ElementFile[]> {
  const prefix = join(tempDir, `feed-${randomBytes(6).toString('hex')}`);
  const files: ElementFile[] = [];
  let writer: ElementWriter | undefined;

  async function drain(): Promise<void> {
    let count = 0;
    let lastTurn = performance.now();
    for await (const element of feed) {
      signal.throwIfAborted();
      (writer ??= new ElementWriter(`${prefix}-${files.length}`, coders)).add(element);
      if (++count % ELEMENTS_PER_FILE === 0) finishFile();
      if (performance.now() - lastTurn < TURN_EVERY_MS) continue;
      await nextTurn();
      lastTurn = performance.now();
    }
    finishFile();
  }

  function finishFile(): void {
    if (writer) files.push(writer.finish());
    writer = undefined;
  }

  try {
    signal.throwIfAborted();
    // A feed that has stalled must not hold up an abort.
    await Promise.race([
      drain(),
      new Promise((_, reject) => signal.addEventListener('abort', () => reject(signal.reason))),
    ]);
    return files;
  } finally {
    writer?.abort();
    writer = undefined;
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
