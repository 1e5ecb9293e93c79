import { randomUUID } from 'node:crypto';
import { asBuffer, linesOf } from '../../base/chunks';
import { Fault } from '../../base/fault';
import { mapLimited } from '../../base/map-limited';
import { assertWellFormed, lineWriting } from '../../formats/line-encoder';
import type { MessageCodec } from '../../formats/message-format';
import type { BeginOptions, Committer, Sink, WriterContext } from '../../plan/sink';
import { END_OF_TIME } from '../../plan/stamp';
import { describeValue } from '../../schema/mismatch';
import { isPlainObject } from '../../schema/plain-object';
import { connectorSink } from '../custom/define-sink';
import type { Identity } from '../custom/identity';
import {
  checkVersion,
  Outbox,
  OUTBOX_VERSION,
  outboxWriter,
  type Staged,
  type Versioned,
} from '../files/writing/outbox';
import type { Part } from '../files/writing/part-writer';
import { Resource, type WireMessage } from './api';
import type { PubSubWriteOptions } from './options';

/** What a Pub/Sub sink takes. A record that was read is one too. */
export interface PubSubMessage<Value> {
  readonly value: Value;
  readonly attributes?: Readonly<Record<string, string>>;
  /** Messages with one key are published in order. */
  readonly orderingKey?: string;
}

interface Ticket {
  readonly partPrefix: string;
  /** What the format registered. */
  readonly format: unknown;
}

interface Pending extends Versioned {
  readonly messages?: Staged;
}

/** Pub/Sub's own, less some room for the request around the messages. */
const MOST = { requestBytes: 9_999_000, messages: 1000, attributes: 100, nameBytes: 256, valueBytes: 1024 };

/** Starts the attributes by which the service and its clients describe a message that was read, such as by its schema. */
const GOOGLES_OWN = 'googclient_';

let sinkCount = 0;

/** Messages wait on disk, and the driver publishes them once a checkpoint holds them, or a bounded job has succeeded. */
export function pubSubSink(
  identity: Identity,
  options: PubSubWriteOptions,
  codec: MessageCodec<unknown>,
): Sink<PubSubMessage<unknown>> {
  async function begin(job: BeginOptions): Promise<Committer<Ticket, Part | null, Pending>> {
    const topic = await Resource.open('topic', options.topic, options, job.signal);
    const format = await codec.register?.(`${options.topic.split('/').at(-1)}-value`, job.signal);
    const outbox = await Outbox.open(job);
    return {
      ticket: { partPrefix: outbox.partPrefix, format },
      prepare: async ({ number }, parts) => ({
        version: OUTBOX_VERSION,
        messages: await outbox.stageRecords(number, parts),
      }),
      async commit({ number }, pending): Promise<string[]> {
        checkVersion(pending);
        const { messages } = pending;
        if (messages)
          await outbox.deliver(number, [messages], () => publish(topic, linesOf(outbox.read(messages)), job.signal));
        return [];
      },
      discardStaged: () => outbox.discardAllBut([]),
      close: outbox.close,
    };
  }

  return connectorSink<PubSubMessage<unknown>, Ticket, Part | null>(identity, {
    // A topic only grows, so any number of sinks can share one.
    target: `pubsub ${options.topic} ${sinkCount++}`,
    usesDriverDisk: true,
    takesStreams: true,
    begin,
    open: ({ partPrefix, format }, context) =>
      outboxWriter(
        partPrefix,
        lineWriting('\n', () => messagePrinter(options, codec.encoder(format), context)),
        context,
      ),
  });
}

/** Refuses here what the service would, since a message that a checkpoint holds must be published. */
function messagePrinter(
  { idAttribute, timestampAttribute }: PubSubWriteOptions,
  encode: (value: unknown) => Uint8Array,
  context: WriterContext,
): (message: PubSubMessage<unknown>) => string {
  return (message) => {
    if (typeof message !== 'object' || message === null || !('value' in message)) {
      throw new Fault(`pubsub() writes objects such as { value, attributes }, but got ${describeValue(message)}.`, {
        hint: 'Wrap each element first, as in .map((value) => ({ value })).',
      });
    }
    const { value, attributes: own = {}, orderingKey = '' } = message;
    if (!isPlainObject(own)) throw new Fault(`The attributes must be a plain object, not ${describeValue(own)}.`);
    const time = context.stamp?.timestamp ?? NaN;
    const attributes = {
      ...(idAttribute && { [idAttribute]: randomUUID() }),
      ...(timestampAttribute && {
        [timestampAttribute]: String(Math.abs(time) < END_OF_TIME ? Math.floor(time) : Date.now()),
      }),
      ...Object.fromEntries(Object.entries(own).filter(([name]) => !name.startsWith(GOOGLES_OWN))),
    };
    const data = asBuffer(encode(value)).toString('base64');
    checkAttributes(attributes, data === '');
    checkText(orderingKey, 'The orderingKey', MOST.valueBytes);
    const line = JSON.stringify({ orderingKey, data, attributes } satisfies WireMessage);
    if (Buffer.byteLength(line) <= MOST.requestBytes) return line;
    throw new Fault('The message is too large: Pub/Sub takes 10 MB in a request, which is 7.4 MB of data in base64.');
  };
}

function checkAttributes(attributes: Readonly<Record<string, unknown>>, isEmpty: boolean): void {
  const names = Object.keys(attributes);
  if (isEmpty && names.length === 0) throw new Fault('Pub/Sub takes no message that has neither data nor attributes.');
  if (names.length > MOST.attributes) throw new Fault(`The message has over ${MOST.attributes} attributes.`);
  for (const name of names) {
    if (/^(?:goog|$)/i.test(name)) throw new Fault(`Pub/Sub takes no attribute named ${describeValue(name)}.`);
    checkText(name, "An attribute's name", MOST.nameBytes);
    checkText(attributes[name], `The attribute ${name}`, MOST.valueBytes);
  }
}

function checkText(text: unknown, place: string, mostBytes: number): void {
  if (typeof text !== 'string') throw new Fault(`${place} must be a string, not ${describeValue(text)}.`);
  if (Buffer.byteLength(text) > mostBytes) throw new Fault(`${place} has over ${mostBytes} bytes.`);
  assertWellFormed(text, place);
}

const ORDERING_KEY = /^\{"orderingKey":"(?:[^"\\]|\\.)*"/;
const NO_KEY = '{"orderingKey":""';

/** Takes a request's worth of bytes at a time. A request can have only one ordering key. */
async function publish(topic: Resource, lines: AsyncIterable<string>, signal: AbortSignal): Promise<void> {
  const byKey = new Map<string, string[]>();
  let bytes = 0;

  async function sendInOrder(queue: string[]): Promise<void> {
    while (queue.length > 0)
      await topic.call(':publish', `{"messages":[${queue.splice(0, MOST.messages).join()}]}`, signal);
  }

  async function flush(): Promise<void> {
    const queues = [...byKey].flatMap(([key, queue]) => (key === NO_KEY ? cut(queue) : [queue]));
    byKey.clear();
    bytes = 0;
    await mapLimited(queues, sendInOrder);
  }

  for await (const line of lines) {
    const [size, [key]] = [Buffer.byteLength(line) + 1, ORDERING_KEY.exec(line)!];
    if (bytes + size > MOST.requestBytes) await flush();
    if (!byKey.has(key)) byKey.set(key, []);
    byKey.get(key)!.push(line);
    bytes += size;
  }
  await flush();
}

function cut(queue: readonly string[]): string[][] {
  const size = MOST.messages;
  return Array.from({ length: Math.ceil(queue.length / size) }, (_, at) => queue.slice(at * size, (at + 1) * size));
}
