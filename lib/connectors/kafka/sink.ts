import { PipelineError } from '../../base/errors';
import type { BeginOptions, Committer, Sink } from '../../plan/sink';
import { connectorSink } from '../custom/define-sink';
import { Secrets } from '../custom/identity';
import {
  checkVersion,
  Outbox,
  OUTBOX_VERSION,
  outboxWriter,
  type Staged,
  type Versioned,
} from '../files/writing/outbox';
import type { Part } from '../files/writing/part-writer';
import type { Cluster } from './cluster';
import { type KafkaMessage, messageFormat, type StagedMessage, stagedMessages, USUAL_MESSAGE_BYTES } from './encode';
import type { MessageRecord } from './library';
import { type KafkaOptions, secretsOf } from './options';

interface Pending extends Versioned {
  readonly messages?: Staged;
}

let sinkCount = 0;

/** Messages wait on disk, and the driver sends them once a checkpoint holds them, or a bounded job has succeeded. */
export function kafkaSink(cluster: Cluster, options: KafkaOptions): Sink<KafkaMessage<unknown>> {
  const topics = [options.topic].flat();
  const name = topics.join(',');
  const format = messageFormat(options);

  async function begin(job: BeginOptions): Promise<Committer<string, Part | null, Pending>> {
    if (topics.length > 1) throw new PipelineError(`kafka() writes to one topic, but has ${topics.join(', ')}.`);
    await cluster.run(job.signal, (session) => session.topic(name));
    const outbox = await Outbox.open(job);
    const sendSome = sender(cluster, name, options, job.signal);

    async function send(messages: Staged): Promise<void> {
      for await (const some of stagedMessages(outbox.read(messages))) await sendSome(some);
    }

    return {
      ticket: outbox.partPrefix,
      prepare: async ({ number }, parts) => ({
        version: OUTBOX_VERSION,
        messages: await outbox.stageRecords(number, parts),
      }),
      async commit({ number }, pending): Promise<string[]> {
        checkVersion(pending);
        const { messages } = pending;
        if (messages) await outbox.deliver(number, [messages], () => send(messages));
        return [];
      },
      discardStaged: () => outbox.discardAllBut([]),
      close: () => cluster.close().finally(outbox.close),
    };
  }

  return connectorSink<KafkaMessage<unknown>, string, Part | null>(
    { label: name, address: name, secrets: new Secrets(secretsOf(options)) },
    {
      // A topic only grows, so any number of sinks can share one.
      target: `kafka ${name} ${sinkCount++}`,
      usesDriverDisk: true,
      takesStreams: true,
      begin,
      open: (partPrefix, context) => outboxWriter(partPrefix, format, context),
    },
  );
}

const ALL_REPLICAS = -1;
const REPLICATION_MS = 25_000;
/** A record's own header can be this much longer than a staged message's lengths. */
const OVERHEAD_BYTES = 8;

type Send = (messages: readonly StagedMessage[]) => Promise<void>;

/** Sends messages to one topic. Those of one partition arrive in order, though a retry may repeat some. */
function sender(cluster: Cluster, topic: string, options: KafkaOptions, signal: AbortSignal): Send {
  const { compression, maxMessageBytes = Infinity } = options;
  const batchBytes = Math.min(maxMessageBytes, USUAL_MESSAGE_BYTES);
  let turn = 0;

  async function sendInBatches(queue: readonly StagedMessage[], partition: number): Promise<void> {
    for (let start = 0, end = 0; start < queue.length; start = end) {
      let room = batchBytes;
      do room -= queue[end++].bytes + OVERHEAD_BYTES;
      while (end < queue.length && queue[end].bytes + OVERHEAD_BYTES <= room);
      // The client's types leave out null, which it writes as such.
      const records = queue.slice(start, end).map((message) => ({ ...message, topic, partition }) as MessageRecord);
      await cluster.run(signal, async (session) => {
        const request = await session.request('Produce');
        const connection = await session.connectionTo((await session.topic(topic)).leaders[partition]);
        return request.async(connection, ALL_REPLICAS, REPLICATION_MS, records, { compression });
      });
    }
  }

  return async (messages) => {
    const { count, hash } = await cluster.run(signal, async (session) => ({
      count: (await session.topic(topic)).leaders.length,
      hash: session.library.murmur2,
    }));
    const queues = Array.from({ length: count }, (): StagedMessage[] => []);
    for (const message of messages)
      queues[(message.key ? hash(message.key) & 0x7fffffff : turn++) % count].push(message);
    // All end before a failure is reported, so that none opens a connection after the sink has closed.
    const results = await Promise.allSettled(queues.map(sendInBatches));
    for (const result of results) if (result.status === 'rejected') throw result.reason;
  };
}
