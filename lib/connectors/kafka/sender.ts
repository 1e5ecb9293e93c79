import type { Cluster } from './cluster';
import { type StagedMessage, USUAL_MESSAGE_BYTES } from './encode';
import type { MessageRecord } from './library';
import type { KafkaOptions } from './options';

const ALL_REPLICAS = -1;
const REPLICATION_MS = 25_000;
/** A record's own header can be this much longer than a staged message's lengths. */
const OVERHEAD_BYTES = 8;

/** Sends messages to one topic. Those of one partition arrive in order, though a retry may repeat some. */
export class Sender {
  readonly #cluster: Cluster;
  readonly #topic: string;
  readonly #options: KafkaOptions;
  readonly #signal: AbortSignal;
  #turn = 0;

  constructor(cluster: Cluster, topic: string, options: KafkaOptions, signal: AbortSignal) {
    this.#cluster = cluster;
    this.#topic = topic;
    this.#options = options;
    this.#signal = signal;
  }

  async send(messages: readonly StagedMessage[]): Promise<void> {
    const { count, hash } = await this.#cluster.run(this.#signal, async (session) => ({
      count: (await session.topic(this.#topic)).leaders.length,
      hash: session.library.murmur2,
    }));
    const queues = Array.from({ length: count }, (): StagedMessage[] => []);
    for (const message of messages)
      queues[(message.key ? hash(message.key) & 0x7fffffff : this.#turn++) % count].push(message);
    // All end before a failure is reported, so that none opens a connection after the sink has closed.
    const results = await Promise.allSettled(queues.map((queue, partition) => this.#sendInBatches(queue, partition)));
    for (const result of results) if (result.status === 'rejected') throw result.reason;
  }

  async #sendInBatches(queue: readonly StagedMessage[], partition: number): Promise<void> {
    const most = Math.min(this.#options.maxMessageBytes ?? Infinity, USUAL_MESSAGE_BYTES);
    for (let start = 0, end = 0; start < queue.length; start = end) {
      let room = most;
      do room -= queue[end++].bytes + OVERHEAD_BYTES;
      while (end < queue.length && queue[end].bytes + OVERHEAD_BYTES <= room);
      await this.#produce(queue.slice(start, end), partition);
    }
  }

  #produce(batch: readonly StagedMessage[], partition: number): Promise<unknown> {
    const topic = this.#topic;
    const { compression } = this.#options;
    // The client's types leave out null, which it writes as such.
    const records = batch.map((message) => ({ ...message, topic, partition }) as MessageRecord);
    return this.#cluster.run(this.#signal, async (session) => {
      const request = await session.request('Produce');
      const connection = await session.connectionTo((await session.topic(topic)).leaders[partition]);
      return request.async(connection, ALL_REPLICAS, REPLICATION_MS, records, { compression });
    });
  }
}
