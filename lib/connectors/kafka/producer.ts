import { allEnded } from './cluster';
import type { Codec } from './compression';
import { answerOf, reasonOf } from './faults';
import type { Library } from './library';
import { BATCH_HEADER_BYTES, type RawMessage, recordBytes, type Sender, writeBatch } from './record-batch';
import { leaderOf, type Session, type Topic } from './session';

export interface Refusal {
  readonly message: RawMessage;
  readonly reason: string;
}

/** What a batch needs of the transaction that it is sent in. */
export interface Enlisting extends Omit<Sender, 'sequence'> {
  readonly id: string;
  /** The next of each partition. */
  readonly sequences: number[];
  enlist(session: Session, partitions: readonly number[]): Promise<void>;
}

const PRODUCE = { key: 0, version: 8, hasTaggedFields: false };
const ALL_REPLICAS = -1;
const REPLICATION_MS = 25_000;
const SEQUENCES = 2 ** 31;
/** Answers that blame the records. Nothing of such a batch has been stored, and the transaction can go on. */
const REFUSAL = /^(?:MESSAGE_TOO_LARGE|RECORD_LIST_TOO_LARGE|INVALID_RECORD|INVALID_TIMESTAMP|POLICY_VIOLATION)$/;

/** Sends messages to one topic, those of each partition in order. */
export class Producer {
  readonly #topic: string;
  readonly #codec: Codec;
  readonly #batchBytes: number;
  #turn = 0;

  constructor(topic: string, codec: Codec, batchBytes: number) {
    this.#topic = topic;
    this.#codec = codec;
    this.#batchBytes = batchBytes;
  }

  /** Returns the messages that the brokers refused. All others are with every replica that is in sync. */
  async send(session: Session, messages: readonly RawMessage[], transaction?: Enlisting): Promise<Refusal[]> {
    const topic = await session.refresh(this.#topic);
    const queues = topic.partitions.map((): RawMessage[] => []);
    for (const message of messages) {
      const hash = message.key ? session.library.murmur2(message.key) & 0x7fffffff : this.#turn++;
      queues[hash % queues.length].push(message);
    }
    await transaction?.enlist(
      session,
      [...queues.keys()].filter((partition) => queues[partition].length > 0),
    );
    const sending = queues.map(async (queue, partition) => {
      const refusals: Refusal[] = [];
      const sendAll = async (some: readonly RawMessage[]): Promise<void> => {
        try {
          await this.#sendBatch(session, topic, partition, some, transaction);
        } catch (error) {
          if (!REFUSAL.test(answerOf(error) ?? '')) throw error;
          const blamed = blamedBy(error, some.length);
          for (const [index, reason] of blamed) refusals.push({ message: some[index], reason });
          if (blamed.size === some.length) return;
          if (blamed.size > 0) return sendAll(some.filter((_, index) => !blamed.has(index)));
          // Halving finds a size that the topic takes, or the records that are too large.
          await sendAll(some.slice(0, some.length >> 1));
          await sendAll(some.slice(some.length >> 1));
        }
      };
      for (const batch of this.#batchesOf(queue)) await sendAll(batch);
      return refusals;
    });
    return (await allEnded(sending)).flat();
  }

  *#batchesOf(queue: readonly RawMessage[]): Generator<RawMessage[]> {
    for (let start = 0, end = 0; start < queue.length; start = end) {
      let room = this.#batchBytes - BATCH_HEADER_BYTES;
      for (; end < queue.length; end++) {
        room -= recordBytes(queue[end], queue[end].time - queue[start].time, end - start);
        if (room < 0 && end > start) break;
      }
      yield queue.slice(start, end);
    }
  }

  async #sendBatch(
    session: Session,
    topic: Topic,
    partition: number,
    messages: readonly RawMessage[],
    transaction: Enlisting | undefined,
  ): Promise<void> {
    const { library } = session;
    const sequence = transaction?.sequences[partition] ?? 0;
    const sender = transaction && {
      producerId: transaction.producerId,
      producerEpoch: transaction.producerEpoch,
      sequence,
    };
    const batch = await writeBatch(library, messages, this.#codec, sender);
    await session.version('Produce', PRODUCE.version, PRODUCE.version);
    const body = library.Writer.create();
    body
      .appendString(transaction?.id ?? null, false)
      .appendInt16(ALL_REPLICAS)
      .appendInt32(REPLICATION_MS);
    // One topic with one partition.
    body.appendInt32(1).appendString(topic.name, false).appendInt32(1).appendInt32(partition).appendBytes(batch, false);
    await session.send(leaderOf(topic, partition), { ...PRODUCE, body, parse: library.produceV8.parseResponse });
    if (transaction) transaction.sequences[partition] = (sequence + messages.length) % SEQUENCES;
  }
}

/** The reason for each record of a batch that a refusal is known to be about. */
function blamedBy(error: unknown, count: number): Map<number, string> {
  const { response } = error as { response: ReturnType<Library['produceV8']['parseResponse']> };
  const { recordErrors } = response.responses[0].partitionResponses[0];
  if (recordErrors.length === 0) return new Map(count === 1 ? [[0, reasonOf(error)]] : []);
  const answer = answerOf(error);
  return new Map(
    recordErrors.map((each) => [each.batchIndex, `${each.batchIndexErrorMessage ?? 'Refused'} (${answer})`]),
  );
}
