import type { Files } from '../fs/systems/files';
import type { BatchConsumer } from '../plan/batches';
import type { ReadNode } from '../plan/nodes';
import type { PositionMark, SourceOutput } from '../plan/source';
import { isEnd, type OffsetReader, type StreamOutput } from '../plan/unbounded-source';
import type { Wait } from '../plan/wait';
import type { Attempt } from './attempt';
import type { TaskInput } from './task';

/** A reader that has not been asked for this long belongs to a split that another worker has taken over. */
const FORGET_AFTER_MS = 120_000;

interface Kept {
  readonly reader: OffsetReader<unknown>;
  /** Where it stopped, as JSON. */
  readonly offset: string;
  readonly usedAt: number;
}

/** Reads unbounded splits, and keeps their readers open from one round to the next. */
export class OpenReaders {
  /** The longest unused comes first. */
  readonly #kept = new Map<string, Kept>();

  async read(
    node: ReadNode,
    input: Extract<TaskInput, { kind: 'offset' }>,
    attempt: Attempt,
    output: SourceOutput<unknown>,
  ): Promise<void> {
    const key = `${node.id} ${input.id}`;
    const reader =
      (await this.#take(key, input.offset)) ??
      (await node.source.get().unbounded!.open(input.split, input.offset, output));
    let records = 0;
    const { stamp } = attempt;
    const { emit, batches, reject, skip, checkIn, signal } = output;
    const counted: StreamOutput<unknown> = {
      emit: (element): Wait => (records++, emit(element)),
      batches:
        batches &&
        ((fields): BatchConsumer => {
          const next = batches(fields);
          return {
            fields: next.fields,
            emit: (batch, from, to) => ((records += to - from), next.emit(batch, from, to)),
          };
        }),
      reject: (record, error): Wait => (records++, reject(record, error)),
      skip,
      stamp: (time): void => void (stamp.timestamp = time),
      checkIn,
      signal,
      get files(): Files {
        return output.files;
      },
    };
    stamp.timestamp = attempt.task.round!.processingTime;
    attempt.reader = { read: async (): Promise<void> => {}, mark: (): PositionMark | undefined => reader.mark?.() };
    try {
      const { offset, status, watermark } = await reader.read(counted, input.limit, input.payload);
      attempt.result.read = { offset, status, watermark, records };
      if (isEnd(status) || signal.aborted) await release(reader);
      else this.#kept.set(key, { reader, offset: JSON.stringify(offset), usedAt: performance.now() });
    } catch (error) {
      await release(reader);
      throw error;
    }
  }

  async close(): Promise<void> {
    const kept = [...this.#kept.values()];
    this.#kept.clear();
    await Promise.all(kept.map(({ reader }) => release(reader)));
  }

  async #take(key: string, offset: unknown): Promise<OffsetReader<unknown> | undefined> {
    const found = this.#kept.get(key);
    this.#kept.delete(key);
    for (const [other, { reader, usedAt }] of this.#kept) {
      if (performance.now() - usedAt < FORGET_AFTER_MS) break;
      this.#kept.delete(other);
      await release(reader);
    }
    if (!found || found.offset === JSON.stringify(offset)) return found?.reader;
    await release(found.reader);
    return undefined;
  }
}

/** What was read counts whether or not the reader closes well. */
async function release(reader: OffsetReader<unknown>): Promise<void> {
  try {
    await reader.close?.();
  } catch {
    // Nothing depends on it.
  }
}
