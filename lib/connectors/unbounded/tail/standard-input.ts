import { randomUUID } from 'node:crypto';
import { LF } from '../../../formats/line-breaks';
import { streamChunks } from '../../../fs/spool';
import type { ReadOutcome, SourceWatcher, WatchContext } from '../../../plan/unbounded-source';
import type { TextFormat } from '../../files/plan-splits';
import { Prefetcher } from '../prefetcher';
import { IdleTimeout, type PollingOptions } from '../options';
import { PayloadFiles } from '../payload-files';
import { Chunker, storeChunk, type StoredChunk } from './chunker';
import { type TailOffset, startOf } from './offset';

const ROOM_BYTES = 2 ** 20;

/** Reads standard input as a growing file of which only the unread end is kept. Each run has a new one. */
export function followStandardInput(
  text: TextFormat<unknown>,
  { endAfterIdle }: PollingOptions,
  { tempDir, wake }: WatchContext,
): SourceWatcher<null, TailOffset, never, StoredChunk> {
  const top = startOf(randomUUID());
  const payloads = new PayloadFiles(tempDir);
  const idle = new IdleTimeout(endAfterIdle);
  const closing = new AbortController();
  let chunks: Buffer[] = [];
  let [base, size, room, unread] = [0, 0, ROOM_BYTES, 0];
  const buffer = {
    add(chunk: Buffer): void {
      chunks.push(chunk);
      size += chunk.length;
      idle.sawProgress();
    },
    get isFull(): boolean {
      return size - base >= room;
    },
    missed: ({ length }: Buffer): void => warnOfUnread(length),
  };
  const prefetcher = new Prefetcher(streamChunks('-', closing.signal), buffer, wake);
  const read = async (position: number, length: number): Promise<Buffer> =>
    chunks[0].subarray(position - base, position - base + length);
  const chunker = new Chunker({ name: 'stdin', read }, text);

  return {
    discover: async () => ({ splits: [{ id: 'file', split: null, offset: top }], complete: true }),
    async fetch(_, given): Promise<{ payload: StoredChunk } | ReadOutcome<TailOffset>> {
      const offset = given.inode === top.inode ? given : top;
      await prefetcher.stopping;
      prefetcher.check();
      idle.polled();
      const hasEnded = prefetcher.isDone || idle.hasExpired;
      chunks = [Buffer.concat(chunks).subarray(offset.position - base)];
      base = offset.position;
      const taken = chunks[0].length;
      const chunk = await chunker.next(offset, base + taken, hasEnded, taken + 1);
      // Room for a round's worth beyond what waits now, so that even a long record gets whole.
      room = taken + ROOM_BYTES;
      // At the top, what is left may be no more than a header.
      unread = chunk || hasEnded || (base === 0 && chunks[0].at(-1) === LF) ? 0 : taken;
      prefetcher.madeRoom();
      return chunk ? storeChunk(chunk, 'stdin', payloads) : { offset, status: hasEnded ? 'ended' : 'caughtUp' };
    },
    stop: () => prefetcher.stop(),
    async close(): Promise<void> {
      const left = prefetcher.stopping ? unread + process.stdin.readableLength : 0;
      if (left > 0) warnOfUnread(left);
      prefetcher.close();
      closing.abort();
    },
  };
}

function warnOfUnread(bytes: number): void {
  const message = `The job stopped before the end of standard input, and dropped the last ${bytes} bytes that it had read.`;
  process.emitWarning(message, 'MillraceWarning');
}
