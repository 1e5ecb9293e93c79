import { Fault } from '../../base/fault';
import type { Files } from '../../fs/systems/files';
import type { SinkStream, StreamOptions } from '../../plan/streaming-sink';
import type { Awaitable } from './define-sink';
import { plainJson } from './plain-json';
import type { Secrets } from './secrets';

export interface StreamContext {
  /** The same in every run that resumes one checkpoint, and differs between sinks. Lower-case letters and digits. */
  readonly streamId: string;
  /** Fires when the job fails or is aborted. */
  readonly signal: AbortSignal;
  readonly files: Files;
}

/**
 * The driver's side of a sink that takes a stream. `parts` are those written since the last checkpoint, in output
 * order, and `checkpoint` rises across runs. Neither function is called without parts.
 */
export interface StreamTransaction<Ticket, Part> {
  /** Plain JSON data that tells writers where to write. */
  readonly ticket: Ticket;
  /** Runs before the checkpoint is stored, and makes the parts outlast a crash, unseen. */
  prepare?(parts: readonly Part[], checkpoint: number): Awaitable<unknown>;
  /**
   * Runs once the checkpoint is stored, and makes the parts visible. A resumed job first repeats the last call, which
   * may have been done wholly, partly or not at all. It may return files for the result to list.
   */
  commit(parts: readonly Part[], checkpoint: number): Awaitable<readonly string[] | void>;
  /** Removes what writers left that was never committed. It runs before the first task and after the last. */
  discard?(): Awaitable<unknown>;
  /** Releases connections, however the run ends. It must leave what was prepared. */
  close?(): Awaitable<unknown>;
}

export function contextOf(options: StreamOptions): StreamContext {
  const { streamId, signal, files } = options;
  return { streamId, signal, files };
}

/** The checkpoint keeps the parts themselves. */
export async function adaptStream<Ticket, Part>(
  stream: StreamTransaction<Ticket, Part>,
  secrets: Secrets,
): Promise<SinkStream<Ticket, Part, readonly Part[]>> {
  if (typeof stream?.commit !== 'function') {
    throw new Fault('beginStream must return an object with a ticket and the function commit.');
  }
  try {
    return {
      ticket: plainJson(stream.ticket, 'A ticket'),
      async prepare({ number }, parts): Promise<readonly Part[]> {
        if (parts.length > 0) await secrets.guard(() => stream.prepare?.(parts, number));
        return parts;
      },
      async commit({ number }, parts): Promise<string[]> {
        const files = parts.length > 0 && (await secrets.guard(() => stream.commit(parts, number)));
        return Array.isArray(files) ? files.map((file) => secrets.hideIn(String(file))) : [];
      },
      discardStaged: async () => void (await secrets.guard(() => stream.discard?.())),
      close: async () => void (await secrets.guard(() => stream.close?.())),
    };
  } catch (error) {
    await stream.close?.();
    throw error;
  }
}
