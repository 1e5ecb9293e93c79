import { isUtf8 } from 'node:buffer';
import { Fault } from '../../base/fault';
import { decodeText } from '../../base/text';
import { MESSAGE_FORMAT } from '../../formats/message-format';
import { END_OF_TIME } from '../../plan/stamp';
import { field, isSchema } from '../../schema/field';
import { jsonParser } from '../../schema/from-json';
import { parseJsonExactly } from '../../schema/json-parse';
import { validate } from '../../schema/validator';
import type { KafkaOptions } from './options';
import type { StoredRecord } from './record-batch';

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
/** Text without this came from valid UTF-8, which spares most records a slower test. */
const REPLACEMENT = '\ufffd';

/** Gives a stored record its form, or throws a fault about it. It returns a promise only if it must wait. */
export type RecordDecoder = (
  stored: StoredRecord,
  topic: string,
  partition: number,
  signal: AbortSignal,
) => Decoded | Promise<Decoded>;

type Decode = (bytes: Buffer, start: number, end: number, signal: AbortSignal) => unknown;

export function recordDecoder(options: KafkaOptions): RecordDecoder {
  const { keyFormat = 'text', tombstones } = options;
  const decodeValue = valueDecoder(options);
  const decodeKey = decoderOf(keyFormat, 'The key', 'keyFormat');
  return ({ bytes, keyAt, keyLength, valueAt, valueLength, headers, time, offset }, topic, partition, signal) => {
    if (valueLength < 0 && !tombstones) {
      throw new Fault('The record has no value.', {
        hint: 'To read such records with null as their value, set tombstones: true.',
      });
    }
    if (time >= END_OF_TIME) throw new Fault(`The record's timestamp, ${time}, is too large to be milliseconds.`);
    const key = keyLength < 0 ? null : decodeKey(bytes, keyAt, keyAt + keyLength, signal);
    const withKey = (key: unknown): Decoded | Promise<Decoded> => {
      const value = valueLength < 0 ? null : decodeValue(bytes, valueAt, valueAt + valueLength, signal);
      // A producer may leave the time out.
      const timestamp = time < 0 ? new Date() : new Date(time);
      const record = { key, value, headers: headersOf(headers), timestamp, topic, partition, offset };
      return isThenable(value) ? value.then((found) => ({ ...record, value: found })) : record;
    };
    return isThenable(key) ? key.then(withKey) : withKey(key);
  };
}

function valueDecoder({ schema, format = schema ? 'json' : 'text' }: KafkaOptions): Decode {
  if (format !== 'json') return decoderOf(format, PLACE, 'format');
  const parse = isSchema(schema)
    ? jsonParser(field.row(schema), {}, PLACE, 'Field ')
    : (text: string): unknown => parseJsonExactly(text, PLACE);
  const decode: Decode = (bytes, start, end) => {
    const text = bytes.toString('utf8', start, end);
    const isPlain = text[0] !== '\ufeff' && !text.includes(REPLACEMENT);
    return parse(isPlain ? text : (decodeText(bytes.subarray(start, end)) ?? notText(PLACE, 'format')));
  };
  if (!schema || isSchema(schema)) return decode;
  return async (...place) => {
    const verdict = await validate(schema, decode(...place));
    if (verdict.error) throw verdict.error;
    return verdict.value;
  };
}

function decoderOf(format: NonNullable<KafkaOptions['keyFormat']>, place: string, option: string): Decode {
  if (format === 'bytes') return (bytes, start, end) => copyOf(bytes.subarray(start, end));
  if (format !== 'text') {
    return (bytes, start, end, signal) => format[MESSAGE_FORMAT].decode(bytes.subarray(start, end), signal);
  }
  // Text is a value and not a document, so a U+FEFF at its start is data.
  return (bytes, start, end) => {
    const text = bytes.toString('utf8', start, end);
    return !text.includes(REPLACEMENT) || isUtf8(bytes.subarray(start, end)) ? text : notText(place, option);
  };
}

function headersOf(headers: StoredRecord['headers']): Decoded['headers'] {
  if (headers.length === 0) return {};
  return Object.fromEntries(headers.map(([name, header]) => [String(name ?? ''), header && textOrBytes(header)]));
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

function isThenable(value: unknown): value is Promise<unknown> {
  return typeof (value as Partial<Promise<unknown>> | null)?.then === 'function';
}
