import type { ClassCoder } from '../../coders/coder';
import { ElementWriter, readElements } from '../../engine/storage/element-file';
import { type Source, SOURCE, type SourceOutput, unboundedConnector } from '../../plan/source';
import type { ReadOutcome, SourceWatcher, UnboundedConnector, WatchContext } from '../../plan/unbounded-source';
import { Prefetcher } from './prefetcher';
import { PayloadFiles } from './payload-files';

export type Feed = Iterable<unknown> | AsyncIterable<unknown>;

interface Payload {
  readonly path: string;
  /** How many elements have come in all, with these. */
  readonly offset: number;
  readonly isLast: boolean;
}

/** Until a round has said how much it takes. */
const FIRST_ROOM = 1024;
const MOST_ROOM = 50_000;
const MISSED = 'MILLRACE_FEED_MISSED';

/** The elements of an `option.feed().unbounded()`, which the driver pulls from the host while the job runs. */
export function unboundedFeed(name: string, feed: Feed | undefined, coders: readonly ClassCoder[]): Source<unknown> {
  const unbounded: UnboundedConnector<unknown, null, number, undefined, Payload> = {
    watch: async (context) => watch(name, feed ?? [], coders, context),
    open: () => ({
      async read(output, _, payload): Promise<ReadOutcome<number>> {
        await emitStored(payload!, coders, output);
        return { offset: payload!.offset, status: payload!.isLast ? 'ended' : 'more' };
      },
    }),
  };
  return { [SOURCE]: unboundedConnector({ label: name, address: `feed:${name}` }, unbounded) };
}

function watch(
  name: string,
  feed: Feed,
  coders: readonly ClassCoder[],
  { tempDir, wake }: WatchContext,
): SourceWatcher<null, number, undefined, Payload> {
  const payloads = new PayloadFiles(tempDir);
  let writer: ElementWriter | undefined;
  let [waiting, room] = [0, FIRST_ROOM];
  const buffer = {
    add(element: unknown): void {
      (writer ??= new ElementWriter(payloads.newPath(), coders)).add(element);
      waiting++;
    },
    get isFull(): boolean {
      return waiting >= room;
    },
    missed(element: unknown): void {
      const message =
        `The feed "${name}" gave an element after its job had stopped, so nothing processed it. ` +
        'To lose none, pass a Node stream, or end the iterable in place of stopping the job.';
      process.emitWarning(Object.assign(new Error(message), { name: 'MillraceWarning', code: MISSED, element }));
    },
  };
  const prefetcher = new Prefetcher(feed, buffer, wake);

  return {
    discover: async () => ({ splits: [{ id: 'feed', split: null, offset: 0 }], complete: true }),
    async fetch(_, offset, limit): Promise<{ payload: Payload } | ReadOutcome<number>> {
      await prefetcher.stopping;
      // What came before a failure is still passed on.
      if (waiting === 0) prefetcher.check();
      const file = waiting > 0 ? writer!.finish() : undefined;
      payloads.send(file?.path);
      if (!file) return { offset, status: prefetcher.isDone ? 'ended' : 'caughtUp' };
      [writer, waiting, room] = [undefined, 0, Math.min(limit.records, MOST_ROOM)];
      prefetcher.madeRoom();
      return { payload: { path: file.path, offset: offset + file.records, isLast: prefetcher.isDone } };
    },
    stop: () => prefetcher.stop(),
    async close(): Promise<void> {
      prefetcher.close();
      writer?.abort();
    },
  };
}

/** Emits the elements of a file from the index `from` up to `to`. */
export async function emitStored(
  { path, from = 0, to = Infinity }: { readonly path: string; readonly from?: number; readonly to?: number },
  coders: readonly ClassCoder[],
  { emit, checkIn }: SourceOutput<unknown>,
): Promise<void> {
  let index = 0;
  for (const element of readElements(path, coders)) {
    const wait = index++ < from ? undefined : (emit(element) ?? (index % 256 ? undefined : checkIn()));
    if (wait) await wait;
    if (index === to) return;
  }
}
