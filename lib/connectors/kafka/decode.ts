import { isUtf8 } from 'node:buffer';
import { Fault } from '../../base/fault';
import { decodeText } from '../../base/text';
import { field, isSchema } from '../../schema/field';
import { jsonParser } from '../../schema/from-json';
import { parseJsonExactly } from '../../schema/json-parse';
import type { StoredRecord } from './log';
import type { KafkaOptions } from './options';

/** What a Kafka source yields. */
export interface KafkaRecord<Value, Key = string> {
  readonly key: Key | null;
  readonly value: Value;
  /** A header is text if it is valid UTF-8, and bytes if not. Of several with one name, this has the last. */
  readonly headers: Record<string, string | Uint8Array | null>;
  readonly timestamp: Date;
  readonly topic: string;
  readonly partition: number;
  readonly offset: number;
}

export type Decoded = KafkaRecord<unknown, unknown>;

const PLACE = 'The value';

/** Makes the function that gives a stored record its form, or throws a fault about it. */
export function recordDecoder(
  options: KafkaOptions,
): (stored: StoredRecord, topic: string, partition: number) => Decoded {
  const { keyFormat, tombstones } = options;
  const decodeValue = valueDecoder(options);
  const decodeKey = keyFormat === 'bytes' ? copyOf : (key: Buffer): string => textOf(key, 'The key', 'keyFormat');
  return ({ key, value, headers, time, offset }, topic, partition) => {
    if (value === null && !tombstones) {
      throw new Fault('The record has no value.', {
        hint: 'To read such records with null as their value, set tombstones: true.',
      });
    }
    return {
      key: key && decodeKey(key),
      value: value && decodeValue(value),
      headers: Object.fromEntries(headers.map(([name, header]) => [String(name ?? ''), header && textOrBytes(header)])),
      // A producer may leave the time out.
      timestamp: time < 0 ? new Date() : new Date(time),
      topic,
      partition,
      offset,
    };
  };
}

function valueDecoder({ schema, format = schema ? 'json' : 'text' }: KafkaOptions): (value: Buffer) => unknown {
  if (format === 'bytes') return copyOf;
  if (format === 'text') return (value) => textOf(value, PLACE, 'format');
  const parse = isSchema(schema)
    ? jsonParser(field.row(schema), {}, PLACE, 'Field ')
    : (text: string): unknown => parseJsonExactly(text, PLACE);
  return (value) => parse(decodeText(value) ?? notText(PLACE, 'format'));
}

/** Text is a value and not a document, so a U+FEFF at its start is data. */
function textOf(bytes: Buffer, place: string, option: string): string {
  return isUtf8(bytes) ? bytes.toString() : notText(place, option);
}

function notText(place: string, option: string): never {
  throw new Fault(`${place} is not valid UTF-8.`, { hint: `Set ${option} to 'bytes', and decode it in a step.` });
}

function textOrBytes(bytes: Buffer): string | Uint8Array {
  return isUtf8(bytes) ? bytes.toString() : copyOf(bytes);
}

/** A slice would keep the broker's whole answer alive. */
function copyOf(bytes: Buffer): Uint8Array {
  return new Uint8Array(bytes);
}
