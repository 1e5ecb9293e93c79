import { isUtf8 } from 'node:buffer';
import { Fault } from '../../base/fault';
import { TransientFault } from '../../base/retry';
import type { ReadLimit } from '../../plan/unbounded-source';
import type { Wait } from '../../plan/wait';
import type { ReadContext } from '../custom/custom-reader';
import type { Cluster } from './cluster';
import { type Decoded, type RecordDecoder, recordDecoder } from './decode';
import { answerOf } from './faults';
import { type Library, loadLibrary } from './library';
import { END, type Fetched, fetchFrom, type Offset, offsetsAt, START } from './log';
import type { KafkaOptions } from './options';
import { type Batch, readBatch, splitBatches, type StoredRecord } from './record-batch';
import { leaderOf, type Session } from './session';

export interface Partition {
  readonly topic: string;
  readonly partition: number;
}

/** A read stops before the offset `until`, and waits for it. Without one, it stops at the limit or at what is there. */
export type Reach = { readonly until: number } | ReadLimit;

/** A partition no longer has the offset that the job is at. */
interface Loss {
  readonly state: string;
  /** Where to go on, unless the partition itself is gone. */
  readonly resumeAt: Offset | undefined;
  readonly counter: readonly [name: string, amount: number];
}

type Context = Omit<ReadContext<Decoded>, 'neededFields'>;

/** What is fetched and not emitted is fetched again, so this stays small. */
const MOST_FETCHED_BYTES = 2 ** 20;
const ABORT_MARKER = 0;

export function idOf({ topic, partition }: Partition): string {
  return `${topic}/${partition}`;
}

/** Emits the committed records of partitions. */
export class PartitionReader {
  readonly #cluster: Cluster;
  readonly #options: KafkaOptions;
  readonly #decode: RecordDecoder;

  constructor(cluster: Cluster, options: KafkaOptions) {
    this.#cluster = cluster;
    this.#options = options;
    this.#decode = recordDecoder(options);
  }

  /** Returns where to go on, or nothing if the partition is gone. */
  async read(part: Partition, start: Offset, reach: Reach, context: Context): Promise<Offset | undefined> {
    const left = { until: Infinity, records: Infinity, bytes: Infinity, ...reach };
    const mustWait = left.until < Infinity;
    let offset = start;
    while (offset.next < left.until && left.records > 0 && left.bytes > 0) {
      const found = await this.#cluster.run(`the partition ${idOf(part)}`, context.signal, (session) =>
        fetchOrLoss(session, part, offset, Math.min(left.bytes, MOST_FETCHED_BYTES), mustWait),
      );
      if (found && 'state' in found) {
        const resumeAt = this.#afterLoss(part, offset, found, left.until, context);
        if (!resumeAt || (mustWait && resumeAt.topicId !== offset.topicId)) return undefined;
        offset = resumeAt;
        continue;
      }
      const before = offset.next;
      if (found) offset = await this.#emit(part, offset, found, left, context);
      if (!mustWait && (offset.next === before || offset.next >= found!.stableEnd)) break;
    }
    return offset;
  }

  #afterLoss(part: Partition, { next }: Offset, loss: Loss, until: number, { skip }: Context): Offset | undefined {
    if (next === START) return loss.resumeAt;
    if (this.#options.ifLost !== 'skip') {
      throw new Fault(`The job is at offset ${next} of ${idOf(part)}, but ${loss.state}.`, {
        hint: "Records may be gone. To go on with what is left, set ifLost to 'skip'.",
      });
    }
    const [counter, amount] = loss.counter;
    skip(counter, counter === 'lostRecords' ? Math.min(amount, until - next) : amount);
    return loss.resumeAt;
  }

  /** Takes what it reads off `left`. */
  async #emit(
    part: Partition,
    from: Offset,
    { batches, aborted }: Fetched,
    left: { until: number; records: number; bytes: number },
    context: Context,
  ): Promise<Offset> {
    const [library, file] = [await loadLibrary(), idOf(part)];
    const isAborted = abortTracker(aborted);
    let { next, epoch } = from;
    for (const bytes of splitBatches(batches)) {
      if (next >= left.until || left.records <= 0) break;
      const batch = await checkedBatch(library, bytes, file, next);
      const isTakenBack = isAborted(batch);
      const before = next;
      let end = batch.lastOffset + 1;
      for (const record of batch.isControl ? [] : batch.records) {
        if (record.offset < before) continue;
        if (record.offset >= left.until || left.records-- <= 0) {
          end = record.offset;
          break;
        }
        context.at(file, record.offset);
        const wait = isTakenBack ? context.skip('abortedRecords') : this.#pass(record, part, context);
        if (wait) await wait;
      }
      if (end > next) [next, epoch] = [end, batch.epoch < 0 ? undefined : batch.epoch];
      left.bytes -= bytes.length;
    }
    return { topicId: from.topicId, next, ...(epoch !== undefined && { epoch }) };
  }

  #pass(stored: StoredRecord, { topic, partition }: Partition, context: Context): Wait {
    let record: ReturnType<RecordDecoder>;
    try {
      record = this.#decode(stored, topic, partition, context.signal);
    } catch (error) {
      return reject(stored, error, context);
    }
    if (!('then' in record)) return context.emit(record);
    return record.then(context.emit, (error: unknown) => reject(stored, error, context));
  }
}

function reject({ value }: StoredRecord, error: unknown, context: Context): Wait {
  context.signal.throwIfAborted();
  if (error instanceof Fault && error.fatal) throw error;
  return context.reject(value?.toString(isUtf8(value) ? 'utf8' : 'base64') ?? '', error as Error);
}

function checkedBatch(library: Library, bytes: Buffer, file: string, offset: number): Promise<Batch> {
  return readBatch(library, bytes).catch((error: Error) => {
    throw new Fault(`The batch at offset ${offset} of ${file} cannot be read: ${error.message}.`);
  });
}

/** Makes the function that is given each batch of an answer in turn, and says whether a transaction took it back. */
function abortTracker(aborted: Fetched['aborted']): (batch: Batch) => boolean {
  const upcoming = aborted.toSorted((a, b) => b.firstOffset - a.firstOffset);
  const aborting = new Set<bigint | undefined>();
  return ({ lastOffset, producerId, isControl, records: [first] }) => {
    while (upcoming.length > 0 && upcoming.at(-1)!.firstOffset <= lastOffset) aborting.add(upcoming.pop()!.producerId);
    if (isControl && first?.key?.readInt16BE(2) === ABORT_MARKER) aborting.delete(producerId);
    return aborting.has(producerId);
  };
}

/** Gives nothing while the partition cannot be read, unless it `mustWait`. */
async function fetchOrLoss(
  session: Session,
  part: Partition,
  offset: Offset,
  bytes: number,
  mustWait: boolean,
): Promise<Fetched | Loss | undefined> {
  const { partition } = part;
  const isSame = ({ id }: { id: string }): boolean => !offset.topicId || id === offset.topicId;
  let topic = await session.topic(part.topic);
  if (!isSame(topic) || !topic.partitions[partition]?.leader) topic = await session.refresh(part.topic);
  if (!isSame(topic)) topic = await session.agreedTopic(part.topic);
  const anew = { state: 'the topic has been made anew', counter: ['lostPartitions', 1] } as const;
  if (!isSame(topic) && partition >= topic.partitions.length) return { ...anew, resumeAt: undefined };
  if (!isSame(topic)) return { ...anew, resumeAt: { topicId: topic.id, next: START } };
  if (!mustWait && topic.partitions[partition] && !topic.partitions[partition].leader) return undefined;
  const { topicId, next } = offset;
  let fetched: Fetched | undefined;
  try {
    if (next === START) return await lossOutside(session, part, offset);
    fetched = await fetchFrom(session, topic, partition, offset, bytes);
  } catch (error) {
    if (answerOf(error) !== 'OFFSET_OUT_OF_RANGE') throw error;
    return lossOutside(session, part, offset);
  }
  if (fetched?.diverging) {
    const common = Math.min(fetched.diverging.next, next);
    return {
      state: `a change of leader has removed its records from ${common} on`,
      resumeAt: { topicId, next: common, epoch: fetched.diverging.epoch },
      counter: ['truncatedRecords', next - common],
    };
  }
  if (mustWait && fetched?.batches.length === 0) throw withheld(part, offset);
  return fetched;
}

/** Finds out why a leader does not have an offset. It may be one that is being replaced, and then nothing is lost. */
async function lossOutside(session: Session, part: Partition, offset: Offset): Promise<Loss> {
  const { topicId, next } = offset;
  const topic = await session.agreedTopic(part.topic);
  leaderOf(topic, part.partition);
  if (topicId && topic.id !== topicId) throw withheld(part, offset);
  const start = (await offsetsAt(session, topic, START))[part.partition]!;
  const end = (await offsetsAt(session, topic, END, 'uncommitted'))[part.partition]!;
  const state = `it has only ${start} up to ${end}`;
  if (next < start) return { state, resumeAt: { topicId, next: start }, counter: ['lostRecords', start - next] };
  if (next > end) return { state, resumeAt: { topicId, next: end }, counter: ['lostPartitions', 1] };
  throw withheld(part, offset);
}

function withheld(part: Partition, { next }: Offset): TransientFault {
  return new TransientFault(`The leader of ${idOf(part)} does not give offset ${next}.`);
}
