import { createHash, randomBytes } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { writeAtomically } from '../../base/atomic-write';
import { PipelineError } from '../../base/errors';
import { isMessageFormat, MESSAGE_FORMAT } from '../../formats/message-format';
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
import { Delivery } from './delivery';
import { type EncoderTicket, type KafkaMessage, messageFormat } from './encode';
import { type KafkaOptions, secretsOf } from './options';
import { RefusedMessages } from './refused';
import { rulesOf } from './topic-rules';

interface Ticket extends EncoderTicket {
  readonly partPrefix: string;
}

/** Version 0.1 stored only the messages. */
interface Pending extends Versioned {
  readonly messages?: Staged;
  readonly token?: string;
  readonly stagedAt?: number;
}

type Message = KafkaMessage<unknown, unknown>;

let sinkCount = 0;

/** Messages wait on disk, and the driver sends them once a checkpoint holds them, or a bounded job has succeeded. */
export function kafkaSink(connect: () => Cluster, options: KafkaOptions): Sink<Message> {
  const topics = [options.topic].flat();
  const name = topics.join(',');

  async function register(format: unknown, role: string, signal: AbortSignal): Promise<unknown> {
    return isMessageFormat(format) ? format[MESSAGE_FORMAT].register?.(`${name}-${role}`, signal) : undefined;
  }

  async function begin(job: BeginOptions, cluster: Cluster): Promise<Committer<Ticket, Part | null, Pending>> {
    const { signal, stream } = job;
    if (topics.length > 1) throw new PipelineError(`kafka() writes to one topic, but has ${topics.join(', ')}.`);
    await cluster.checkTopic(name, signal);
    const rules = await cluster.run(`the topic ${name}`, signal, (session) => rulesOf(session, name));
    const key = await register(options.keyFormat, 'key', signal);
    const value = await register(options.format, 'value', signal);
    const id = stream?.id ?? (await idOfBatch(job.keepPartsIn));
    const delivery = new Delivery(cluster, options, rules, id, signal);
    await delivery.open();
    const outbox = await Outbox.open(job);

    return {
      ticket: { partPrefix: outbox.partPrefix, rules, key, value },
      async prepare({ number }, parts): Promise<Pending> {
        const messages = await outbox.stageRecords(number, parts);
        if (!messages) return { version: OUTBOX_VERSION };
        if (stream) return { version: OUTBOX_VERSION, messages, token: newId(), stagedAt: Date.now() };
        // A batch job that is resumed stages its messages again.
        const digest = createHash('sha1');
        for await (const chunk of outbox.read(messages)) digest.update(chunk);
        return { version: OUTBOX_VERSION, messages, token: digest.digest('hex') };
      },
      async commit({ number: checkpoint }, pending): Promise<string[]> {
        checkVersion(pending);
        const { messages, token = String(checkpoint), stagedAt } = pending;
        if (!messages) return [];
        const refused = new RefusedMessages(name, `${id}-${checkpoint}`, job);
        await outbox.deliver(checkpoint, [messages], async () => {
          const path = await outbox.pathOf(messages);
          await delivery.send({ checkpoint, token, stagedAt, path, bytes: messages.bytes, setAside: refused.setAside });
        });
        return refused.report();
      },
      discardStaged: () => outbox.discardAllBut([]),
      close: () => cluster.close().finally(outbox.close),
    };
  }

  return connectorSink<Message, Ticket, Part | null>(
    { label: name, address: name, secrets: new Secrets(secretsOf(options)) },
    {
      // A topic only grows, so any number of sinks can share one.
      target: `kafka ${name} ${sinkCount++}`,
      usesDriverDisk: true,
      takesStreams: true,
      begin(job) {
        const cluster = connect();
        return begin(job, cluster).catch((error: unknown) => cluster.close().then(() => Promise.reject(error)));
      },
      open: (ticket, context) => outboxWriter(ticket.partPrefix, messageFormat(options, ticket), context),
    },
  );
}

function newId(): string {
  return randomBytes(10).toString('hex');
}

/** The same in each run that resumes one batch job. */
async function idOfBatch(folder: string | undefined): Promise<string> {
  if (folder === undefined) return newId();
  const path = join(folder, 'id');
  const id = await readFile(path, 'utf8').catch(newId);
  await writeAtomically(path, id, { durable: true });
  return id;
}
