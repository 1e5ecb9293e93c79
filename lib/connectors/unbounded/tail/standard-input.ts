import { randomUUID } from 'node:crypto';
import { LF } from '../../../formats/line-breaks';
import { streamChunks } from '../../../fs/spool';
import type { ReadOutcome, SourceWatcher, WatchContext } from '../../../plan/unbounded-source';
import type { TextFormat } from '../../files/plan-splits';
import { IdleEnd } from '../idle-end';
import { Inbox } from '../inbox';
import type { PollingOptions } from '../options';
import { ParcelFiles } from '../parcels';
import { Cutter } from './cutter';
import { pack, type Parcel } from './parcel';
import { type Place, topOf } from './place';

const ROOM_BYTES = 2 ** 20;

/** Reads standard input as a growing file of which only the unread end is kept. Each run has a new one. */
export function followStandardInput(
  text: TextFormat<unknown>,
  { endAfterIdle }: PollingOptions,
  { tempDir, wake }: WatchContext,
): SourceWatcher<null, Place, never, Parcel> {
  const top = topOf(randomUUID());
  const parcels = new ParcelFiles(tempDir);
  const end = new IdleEnd(endAfterIdle);
  const closing = new AbortController();
  let chunks: Buffer[] = [];
  let [base, size, room, unread] = [0, 0, ROOM_BYTES, 0];
  const store = {
    add(chunk: Buffer): void {
      chunks.push(chunk);
      size += chunk.length;
      end.sawProgress();
    },
    get isFull(): boolean {
      return size - base >= room;
    },
    missed: ({ length }: Buffer): void => warnOfUnread(length),
  };
  const inbox = new Inbox(streamChunks('-', closing.signal), store, wake);
  const read = async (position: number, length: number): Promise<Buffer> =>
    chunks[0].subarray(position - base, position - base + length);
  const cutter = new Cutter({ name: 'stdin', read }, text);

  return {
    discover: async () => ({ splits: [{ id: 'file', split: null, offset: top }], complete: true }),
    async fetch(_, given): Promise<{ parcel: Parcel } | ReadOutcome<Place>> {
      const place = given.inode === top.inode ? given : top;
      await inbox.stopping;
      inbox.check();
      end.polled();
      const hasEnded = inbox.isDone || end.hasCome;
      chunks = [Buffer.concat(chunks).subarray(place.position - base)];
      base = place.position;
      const taken = chunks[0].length;
      const cut = await cutter.next(place, base + taken, hasEnded, taken + 1);
      // Room for a round's worth beyond what waits now, so that even a long record gets whole.
      room = taken + ROOM_BYTES;
      // At the top, what is left may be no more than a header.
      unread = cut || hasEnded || (base === 0 && chunks[0].at(-1) === LF) ? 0 : taken;
      inbox.madeRoom();
      return cut ? pack(cut, 'stdin', parcels) : { offset: place, status: hasEnded ? 'ended' : 'caughtUp' };
    },
    stop: () => inbox.stop(),
    async close(): Promise<void> {
      const left = inbox.stopping ? unread + process.stdin.readableLength : 0;
      if (left > 0) warnOfUnread(left);
      inbox.close();
      closing.abort();
    },
  };
}

function warnOfUnread(bytes: number): void {
  const message = `The job stopped before the end of standard input, and dropped the last ${bytes} bytes that it had read.`;
  process.emitWarning(message, 'MillraceWarning');
}
