import { retrying, TransientFault } from '../../base/retry';
import { answerOf, Unsupported } from './faults';
import type { Enlisting } from './producer';
import type { Session } from './session';

/** How much of a checkpoint's staged messages Kafka has. Each transaction commits one together with its messages. */
export interface Marker {
  readonly checkpoint: number;
  /** Tells these staged messages from any others. */
  readonly token: string;
  readonly bytes: number;
}

type ProducerId = Pick<Enlisting, 'producerId' | 'producerEpoch'>;

/** A coordinator says this for some milliseconds after each transaction, while it tells the partitions. */
const WHILE_BUSY = {
  attempts: 25,
  backoffMs: 10,
  maxBackoffMs: 500,
  when: (error: unknown): boolean => /^(?:CONCURRENT_TRANSACTIONS|UNSTABLE_OFFSET_COMMIT)$/.test(answerOf(error) ?? ''),
};
const INTERNAL_TOPICS = { transaction: '__transaction_state', group: '__consumer_offsets' } as const;

/** A broker makes its internal topics on first use, unless they are set to have more replicas than there are brokers. */
export class NoCoordinator extends TransientFault {}

/**
 * One producer's transactions, one after another. After any failure it must be replaced: starting the next fences this
 * one off and settles its last transaction, so the marker that the next one reads is the truth.
 *
 * The marker is the metadata of an offset, in a group that has the name of the transactional id.
 */
export class Transactions implements Enlisting {
  readonly id: string;
  readonly producerId: bigint;
  readonly producerEpoch: number;
  readonly sequences: number[] = [];
  /** The last that was committed, unless Kafka has let it expire. */
  marker: Marker | undefined;
  readonly #topic: string;
  readonly #enlisted = new Set<number>();

  private constructor(id: string, topic: string, producer: ProducerId, marker: Marker | undefined) {
    this.id = id;
    this.#topic = topic;
    this.producerId = producer.producerId;
    this.producerEpoch = producer.producerEpoch;
    this.marker = marker;
  }

  static async start(session: Session, id: string, topic: string, timeoutMs: number): Promise<Transactions> {
    const [coordinator, groupCoordinator] = await Promise.all([
      findCoordinator(session, 'transaction', id),
      findCoordinator(session, 'group', id),
    ]);
    const producer = await retrying(WHILE_BUSY, () =>
      session.ask(coordinator, 'InitProducerId', id, timeoutMs, -1n, -1),
    );
    const wanted = [{ groupId: id, memberEpoch: -1, topics: [{ name: topic, partitionIndexes: [0] }] }];
    const { groups } = await retrying(WHILE_BUSY, () => session.ask(groupCoordinator, 'OffsetFetch', wanted, true));
    const metadata = groups[0].topics[0]?.partitions[0]?.metadata;
    return new Transactions(id, topic, producer, metadata ? (JSON.parse(metadata) as Marker) : undefined);
  }

  async enlist(session: Session, all: readonly number[]): Promise<void> {
    const partitions = all.filter((partition) => !this.#enlisted.has(partition));
    if (partitions.length === 0) return;
    const { id: transactionalId, producerId, producerEpoch } = this;
    const topics = [{ name: this.#topic, partitions }];
    const request = [{ transactionalId, producerId, producerEpoch, verifyOnly: false, topics }];
    const coordinator = await session.coordinator('transaction', this.id);
    await retrying(WHILE_BUSY, () => session.ask(coordinator, 'AddPartitionsToTxn', request));
    for (const partition of partitions) this.#enlisted.add(partition);
  }

  async commit(session: Session, marker: Marker): Promise<void> {
    await this.#mark(session, JSON.stringify(marker));
    await this.#end(session, true);
    this.marker = marker;
  }

  /** Finds out, before there are messages, whether the user may do all that a commit takes. */
  async rehearse(session: Session): Promise<void> {
    await this.#mark(session, '');
    await this.#end(session, false);
  }

  /** Spares consumers the wait for the timeout. */
  async abort(session: Session): Promise<void> {
    if (this.#enlisted.size > 0) await this.#end(session, false);
  }

  async #mark(session: Session, committedMetadata: string): Promise<void> {
    const { id, producerId, producerEpoch } = this;
    const coordinator = await session.coordinator('transaction', id);
    await retrying(WHILE_BUSY, () => session.ask(coordinator, 'AddOffsetsToTxn', id, producerId, producerEpoch, id));
    // Kafka's tools take -1 for no offset, and so show no lag for this group.
    const partitions = [{ partitionIndex: 0, committedOffset: -1n, committedLeaderEpoch: -1, committedMetadata }];
    const topics = [{ name: this.#topic, partitions }];
    const group = await session.coordinator('group', id);
    await session.ask(group, 'TxnOffsetCommit', id, id, producerId, producerEpoch, -1, '', null, topics);
  }

  async #end(session: Session, commits: boolean): Promise<void> {
    const { id, producerId, producerEpoch } = this;
    const coordinator = await session.coordinator('transaction', id);
    await retrying(WHILE_BUSY, () => session.ask(coordinator, 'EndTxn', id, producerId, producerEpoch, commits));
    this.#enlisted.clear();
  }
}

async function findCoordinator(
  session: Session,
  kind: keyof typeof INTERNAL_TOPICS,
  id: string,
): ReturnType<Session['coordinator']> {
  try {
    return await session.coordinator(kind, id);
  } catch (error) {
    if (answerOf(error) !== 'COORDINATOR_NOT_AVAILABLE') throw error;
    const topic = INTERNAL_TOPICS[kind];
    if ((await session.refresh(topic).then(() => '', answerOf)) !== 'UNKNOWN_TOPIC_OR_PARTITION') throw error;
    throw new NoCoordinator(`The brokers cannot make their topic ${topic}.`, {
      hint: 'Its replication factor, in their settings, must not be more than their number.',
    });
  }
}

/** Whether the cluster will not give this user transactions, as against failing for now. */
export function deniesTransactions(error: unknown): boolean {
  const answer = answerOf(error) ?? '';
  return (
    error instanceof Unsupported ||
    [error, (error as Error).cause].some((each) => each instanceof NoCoordinator) ||
    /AUTHORIZATION_FAILED$|^INVALID_TRANSACTION_TIMEOUT$|^UNSUPPORTED_/.test(answer)
  );
}
