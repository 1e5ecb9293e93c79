import { PipelineError } from '../../base/errors';
import { SINK, type Sink, type SinkConnector } from '../../plan/sink';
import type { SinkStream, StreamOptions } from '../../plan/streaming-sink';
import { Secrets } from '../custom/secrets';
import type { KeyedPart } from '../files/keyed-part';
import { asOneCheckpoint } from '../stream-sinks/one-checkpoint';
import { checkVersion, Outbox, OUTBOX_VERSION, type Staged, type Versioned } from '../stream-sinks/outbox';
import { bytesOf, outboxWriter } from '../stream-sinks/outbox-writer';
import type { Cluster } from './cluster';
import { messageFormat, stagedMessages } from './encode';
import type { KafkaMessage } from './messages';
import { type KafkaOptions, secretsOf } from './options';
import { Sender } from './sender';

interface Pending extends Versioned {
  readonly messages?: Staged;
}

let sinkCount = 0;

/** Messages wait on disk, and the driver sends them once a checkpoint holds them, or a bounded job has succeeded. */
export function kafkaSink(cluster: Cluster, options: KafkaOptions): Sink<KafkaMessage<unknown>> {
  const topics = [options.topic].flat();
  const name = topics.join(',');
  const secrets = new Secrets(secretsOf(options));
  const format = messageFormat(options);

  async function beginStream(stream: StreamOptions): Promise<SinkStream<string, KeyedPart | null, Pending>> {
    if (topics.length > 1) throw new PipelineError(`kafka() writes to one topic, but has ${topics.join(', ')}.`);
    const outbox = await Outbox.open(stream);
    await secrets.guard(() => cluster.run(stream.signal, (session) => session.topic(name)));
    const sender = new Sender(cluster, name, options, stream.signal);

    async function send(messages: Staged): Promise<void> {
      for await (const some of stagedMessages(outbox.read(messages))) await sender.send(some);
    }

    return {
      ticket: outbox.partPrefix,
      async prepare({ number }, parts): Promise<Pending> {
        if (parts.length === 0) return { version: OUTBOX_VERSION };
        const messages = await outbox.stage(number, bytesOf(parts as KeyedPart[]));
        await outbox.seal(parts as KeyedPart[]);
        return { version: OUTBOX_VERSION, messages };
      },
      async commit({ number }, pending): Promise<string[]> {
        checkVersion(pending);
        const { messages } = pending;
        if (messages) await outbox.deliver(number, [messages], () => secrets.guard(() => send(messages)));
        return [];
      },
      discardStaged: () => outbox.discardAllBut([]),
      close: () => cluster.close(),
    };
  }

  const connector: SinkConnector<KafkaMessage<unknown>, string, KeyedPart | null> = {
    label: name,
    address: name,
    secrets: secrets.values,
    // A topic only grows, so any number of sinks can share one.
    target: `kafka ${name} ${sinkCount++}`,
    usesDriverDisk: true,
    begin: (begun) => asOneCheckpoint(beginStream, begun),
    beginStream,
    open: (partPrefix, context) => outboxWriter(partPrefix, format, context),
  };
  return { [SINK]: connector };
}
