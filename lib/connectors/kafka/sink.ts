import { PipelineError } from '../../base/errors';
import type { BeginOptions, Committer, Sink } from '../../plan/sink';
import { connectorSink } from '../custom/define-sink';
import { Secrets } from '../custom/secrets';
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
import { type KafkaMessage, messageFormat, stagedMessages } from './encode';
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
  const format = messageFormat(options);

  async function begin(job: BeginOptions): Promise<Committer<string, Part | null, Pending>> {
    if (topics.length > 1) throw new PipelineError(`kafka() writes to one topic, but has ${topics.join(', ')}.`);
    await cluster.run(job.signal, (session) => session.topic(name));
    const outbox = await Outbox.open(job);
    const sender = new Sender(cluster, name, options, job.signal);

    async function send(messages: Staged): Promise<void> {
      for await (const some of stagedMessages(outbox.read(messages))) await sender.send(some);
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
