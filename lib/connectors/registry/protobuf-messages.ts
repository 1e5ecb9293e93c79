import { PipelineError } from '../../base/errors';
import { Fault } from '../../base/fault';
import type { ClassCoder } from '../../coders/coder';
import { longBytes } from '../../formats/avro/wire';
import { MESSAGE_FORMAT, type MessageCodec, type MessageFormat } from '../../formats/message-format';
import { checkOptions, type Rule } from '../../formats/options';
import { describeValue } from '../../schema/mismatch';
import { TEXT } from '../option-rules';
import { frameOf, REGISTRY_RULES, registryOf, type RegistryOptions, unframed } from './registry';

/** A message type as protobuf.js and ts-proto make it. For another library, pass its two functions. */
export interface ProtobufType<Message> {
  encode(message: NoInfer<Message>): Uint8Array | { finish(): Uint8Array };
  decode(bytes: Uint8Array): Message;
  /** Says what is wrong with a message, if anything is. */
  verify?(message: never): string | null;
}

export interface ProtobufMessageOptions extends RegistryOptions {
  /** Writing: the text of the `.proto` file, to register. Without it, values get the id of the subject's latest. */
  readonly proto?: string;
  /** Where the message is declared in that file: `[0]`, the default, is the first, and `[1, 0]` the first in the second. */
  readonly indexes?: readonly number[];
}

const RULES: Readonly<Record<keyof ProtobufMessageOptions, Rule>> = {
  proto: TEXT,
  indexes: [
    (value): boolean =>
      Array.isArray(value) && value.length > 0 && value.every((index) => Number.isInteger(index) && index >= 0),
    'positions from 0, such as [1, 0]',
  ],
  ...REGISTRY_RULES,
};

/**
 * Lets the messages of a class cross shuffles and be kept in state.
 * @example pipeline({ coders: [protobufCoder(Order)] }, (p) => …)
 */
export function protobufCoder<Message>(type: ProtobufType<Message>): ClassCoder<Message, Uint8Array> {
  checkType('protobufCoder', type);
  // protobuf.js keeps the class of a type that it has loaded in `ctor`.
  const made: unknown = typeof type === 'function' ? type : Reflect.get(type, 'ctor');
  if (typeof made !== 'function') {
    throw new PipelineError('protobufCoder() is for messages that have a class. Plain objects need no coder.');
  }
  return {
    type: made as ClassCoder<Message>['type'],
    encode: (message) => new Uint8Array(bytesOf(type, message)),
    decode: (bytes) => type.decode(bytes),
  };
}

/**
 * Protobuf as the format of messages.
 * @example kafka(brokers, { topic: 'orders', format: protobufMessages(Order, { registry: 'http://localhost:8081' }) })
 */
export function protobufMessages<Message>(
  type: ProtobufType<Message>,
  options: ProtobufMessageOptions = {},
): MessageFormat<Message> {
  checkType('protobufMessages', type);
  checkOptions('protobufMessages', options, RULES, { hidesValues: true });
  const { proto, indexes = [0] } = options;
  const registry = registryOf('protobufMessages', options);
  // Their count and then each, as Avro writes numbers. A count of 0 is short for [0].
  const spelt = Buffer.concat([indexes.length, ...indexes].map(longBytes));
  const spellings = indexes.join() === '0' ? [Buffer.of(0), spelt] : [spelt];

  function payloadOf(bytes: Buffer): Buffer {
    const [id, rest] = unframed(bytes);
    const found = spellings.find((spelling) => spelling.equals(rest.subarray(0, spelling.length)));
    if (found) return rest.subarray(found.length);
    throw new Fault(`The value is another message of schema ${id} than the one at [${indexes.join(', ')}].`, {
      hint: 'Say where the message is declared in its .proto file, with the option indexes.',
    });
  }

  const codec: MessageCodec<Message, number | null> = {
    secrets: registry?.secrets,
    decode(bytes): Message {
      // A message's bytes fields are views of what it was read from.
      const payload = Buffer.from(registry ? payloadOf(bytes) : bytes);
      try {
        return type.decode(payload);
      } catch (error) {
        const isFramed = !registry && bytes[0] === 0;
        throw new Fault(`The value is not Protobuf of this type: ${(error as Error).message}`, {
          hint: isFramed ? "It seems to start with a schema's id. Set the option registry." : undefined,
        });
      }
    },
    register: async (subject, signal) =>
      registry?.idOf(proto === undefined ? undefined : { schemaType: 'PROTOBUF', schema: proto }, subject, signal) ??
      null,
    encoder(id) {
      const frame = id === null ? [] : [frameOf(id), spellings[0]];
      return (message): Buffer => Buffer.concat([...frame, bytesOf(type, message)]);
    },
  };
  return { [MESSAGE_FORMAT]: codec as MessageCodec<Message> };
}

function checkType(caller: string, type: ProtobufType<unknown>): void {
  if (typeof type?.encode === 'function' && typeof type.decode === 'function') return;
  throw new PipelineError(`${caller}() takes a message type with encode and decode, but got ${describeValue(type)}.`);
}

/** It verifies, since protobuf.js would write a value of the wrong type as 0. */
function bytesOf<Message>(type: ProtobufType<Message>, message: Message): Uint8Array {
  const encode = (): Uint8Array => {
    const written = type.encode(message);
    return 'finish' in written ? written.finish() : written;
  };
  const isObject = typeof message === 'object' && message !== null;
  const wrong = isObject ? type.verify?.(message as never) : `it is ${describeValue(message)}`;
  // An enum's number from a newer schema is no mistake. Unlike a wrong value, it is still there when it is read back.
  if (!wrong || (/enum value/.test(wrong) && type.verify!(type.decode(encode()) as never) === wrong)) return encode();
  throw new Fault(`The value is not a message of this type: ${wrong}.`);
}
