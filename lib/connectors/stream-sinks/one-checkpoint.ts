import { randomBytes } from 'node:crypto';
import { tmpdir } from 'node:os';
import { createStaging } from '../../fs/staging';
import type { BeginOptions, SinkTransaction } from '../../plan/sink';
import type { BeginStream } from '../../plan/streaming-sink';
import { UNWINDOWED } from '../../plan/windowing';

const ONLY = { number: 1, watermark: Infinity };

/** Writes a bounded collection as a stream that has one checkpoint. */
export async function asOneCheckpoint<Ticket, Part>(
  beginStream: BeginStream<Ticket, Part>,
  { files, windowing = UNWINDOWED }: BeginOptions,
): Promise<SinkTransaction<Ticket, Part>> {
  const staging = await createStaging(tmpdir());
  const stop = new AbortController();
  const options = { streamId: randomBytes(8).toString('hex'), folder: staging.path, durable: false, windowing };
  const stream = await beginStream({ ...options, signal: stop.signal, files }).catch(async (error: unknown) => {
    await staging.remove();
    throw error;
  });
  let pending: unknown;

  async function end(): Promise<void> {
    try {
      await stream.discardStaged();
    } finally {
      await stream.close().finally(() => staging.remove());
    }
  }

  return {
    ticket: stream.ticket,
    prepare: async (parts) =>
      void (pending = await stream.prepare(
        ONLY,
        parts.filter((part) => part !== null),
      )),
    async commit(): Promise<string[]> {
      const written = await stream.commit(ONLY, pending);
      // The output is in place, so the job has succeeded.
      await end().catch(() => undefined);
      return written;
    },
    abort: () => (stop.abort(), end()),
  };
}
