import { PipelineError } from '../../base/errors';
import { Fault } from '../../base/fault';
import { resolve } from '../../formats/avro/reading';
import { type AvroType, parseSchema } from '../../formats/avro/types';
import { longBytes, Wire } from '../../formats/avro/wire';
import { schemaOf, valueEncoder } from '../../formats/avro/writing';
import { MESSAGE_FORMAT, type MessageCodec, type MessageFormat } from '../../formats/message-format';
import { checkOptions, type Rule } from '../../formats/options';
import { Field, isSchema } from '../../schema/field';
import type { Schema } from '../../schema/schema';
import { RECORD_NAME } from '../files/avro/avro';
import { frameOf, type Registry, REGISTRY_RULES, registryOf, type RegistryOptions, unframed } from './registry';

export interface AvroMessageOptions extends RegistryOptions {
  /** Writing: the full name of the record, such as `'com.example.Order'`. The default is `'Row'`. */
  readonly name?: string;
  /** Reading with no registry: the Avro schema that the producer wrote with, if that is not a Millrace job. */
  readonly writerSchema?: string | object;
}

type Decode = (bytes: Buffer) => unknown;

/** A registry's replica may hear of a schema later than the topic does. */
const RETRY_ID_MS = 1000;

const RULES: Readonly<Record<keyof AvroMessageOptions, Rule>> = {
  name: RECORD_NAME,
  writerSchema: [
    (value): boolean => typeof value === 'string' || typeof value === 'object',
    'an Avro schema, or its JSON',
  ],
  ...REGISTRY_RULES,
};

/**
 * Avro as the format of messages. A value is read by the schema that it was written with, into this one. For a key,
 * the schema may be a single field.
 *
 * @example
 * kafka(brokers, { topic: 'orders', format: avroMessages(Order, { registry: 'http://localhost:8081' }) })
 */
export function avroMessages<Value>(
  schema: Schema<Value> | Field<Value>,
  options: AvroMessageOptions = {},
): MessageFormat<Value> {
  const field = isSchema(schema) ? new Field({ kind: 'row', fields: schema.fields }) : schema;
  if (typeof field?.isNullable !== 'boolean')
    throw new PipelineError('avroMessages() takes a schema or a field, and then options.');
  checkOptions('avroMessages', options, RULES, { hidesValues: true });
  const { name = 'Row', writerSchema } = options;
  const registry = registryOf('avroMessages', options);
  if (registry && writerSchema) throw new PipelineError('avroMessages() takes a registry or a writerSchema, not both.');
  const ownSchema = (): string => JSON.stringify(schemaOf(field, name));
  let decode: Decode | undefined;

  const codec: MessageCodec<unknown, number | null> = {
    secrets: registry?.secrets,
    decode: registry
      ? framedDecoder(registry, field)
      : (bytes): unknown => (decode ??= fixedDecoder(writerSchema ?? ownSchema(), field))(bytes),
    async register(subject, signal): Promise<number | null> {
      if (writerSchema) throw new PipelineError('avroMessages() writes by its own schema. Leave out writerSchema.');
      const schema = ownSchema();
      return registry ? registry.idOf({ schema }, subject, signal) : null;
    },
    encoder(id) {
      const encode = valueEncoder(field);
      if (id === null) return encode;
      const [frame, isRaw] = [frameOf(id), isFramedRaw(parseSchema(schemaOf(field, name)))];
      return (value): Buffer => {
        const bytes = encode(value);
        return Buffer.concat([frame, isRaw ? bytes.subarray(bytes.findIndex((byte) => byte < 128) + 1) : bytes]);
      };
    },
  };
  return { [MESSAGE_FORMAT]: codec as MessageCodec<Value> };
}

/** After a schema's id, Confluent's serializers give plain bytes no length. */
function isFramedRaw({ kind }: AvroType): boolean {
  return kind === 'bytes';
}

function fixedDecoder(schema: string | object, field: Field): Decode {
  try {
    return decoderOf(parseSchema(typeof schema === 'string' ? JSON.parse(schema) : schema), field);
  } catch (error) {
    const { message, hint } = error as Fault;
    throw new Fault(`Cannot read Avro by the writer's schema: ${message}`, { hint, fatal: true });
  }
}

/** Each id is looked up once. One that cannot be read is tried again after a while. */
function framedDecoder(registry: Registry, field: Field): MessageCodec<unknown>['decode'] {
  const decoders = new Map<number, Decode>();
  const retryAt = new Map<number, number>();

  async function lookUp(id: number, signal: AbortSignal): Promise<Decode> {
    try {
      const [stored, named] = [await registry.schemasFor(id, signal), new Map<string, AvroType>()];
      const { schemaType = 'AVRO' } = stored.at(-1)!;
      if (schemaType !== 'AVRO') throw new Fault(`It is ${schemaType}, and not Avro.`);
      const type = stored.map(({ schema }) => parseSchema(JSON.parse(schema), named)).at(-1)!;
      const decode = decoderOf(type, field);
      retryAt.delete(id);
      return isFramedRaw(type) ? (bytes): unknown => decode(Buffer.concat([longBytes(bytes.length), bytes])) : decode;
    } catch (error) {
      const { message, hint, fatal } = error as Fault;
      if (fatal || signal.aborted) throw error;
      if (error instanceof PipelineError) throw new Fault(message, { fatal: true });
      retryAt.set(id, performance.now() + RETRY_ID_MS);
      return () => {
        throw new Fault(`Cannot read a value of schema ${id}: ${message}`, { hint });
      };
    }
  }

  return (bytes, signal) => {
    const [id, rest] = unframed(bytes);
    const isDue = retryAt.has(id) && performance.now() >= retryAt.get(id)!;
    if (decoders.has(id) && !isDue) return decoders.get(id)!(rest);
    const copy = Buffer.from(rest);
    return lookUp(id, signal).then((decode) => (decoders.set(id, decode), decode(copy)));
  };
}

function decoderOf(type: AvroType, field: Field): Decode {
  const [wire, convert] = [new Wire(type), resolve(type, field, '')];
  return (bytes) => {
    let stored: unknown;
    try {
      const { value, offset } = wire.decode(bytes, 0);
      if (offset < bytes.length) throw new Error('bytes follow its end');
      stored = value;
    } catch (error) {
      throw new Fault(`The value is not Avro of its schema: ${(error as Error).message}.`);
    }
    return convert(stored as never);
  };
}
