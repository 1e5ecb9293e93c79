import { isUtf8 } from 'node:buffer';
import { Fault } from '../../base/fault';
import { END_OF_TIME } from '../../plan/stamp';
import { valueCodec } from '../message-values';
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

/** Gives a stored record its form, or throws a fault about it. It returns a promise only if it must wait. */
export type RecordDecoder = (
  stored: StoredRecord,
  topic: string,
  partition: number,
  signal: AbortSignal,
) => Decoded | Promise<Decoded>;

export function recordDecoder(options: KafkaOptions): RecordDecoder {
  const values = valueCodec(options);
  const keys = valueCodec({ format: options.keyFormat }, { place: 'The key', option: 'keyFormat' });
  return (stored, topic, partition, signal) => {
    const { headers, time, offset } = stored;
    if (stored.value === null && !options.tombstones) {
      throw new Fault('The record has no value.', {
        hint: 'To read such records with null as their value, set tombstones: true.',
      });
    }
    if (time >= END_OF_TIME) throw new Fault(`The record's timestamp, ${time}, is too large to be milliseconds.`);
    const withKey = (key: unknown): Decoded | Promise<Decoded> => {
      const value = stored.value && values.decode(stored.value, signal);
      // A producer may leave the time out.
      const timestamp = time < 0 ? new Date() : new Date(time);
      const record = { key, value, headers: headersOf(headers), timestamp, topic, partition, offset };
      return isThenable(value) ? value.then((found) => ({ ...record, value: found })) : record;
    };
    const key = stored.key && keys.decode(stored.key, signal);
    return isThenable(key) ? key.then(withKey) : withKey(key);
  };
}

function headersOf(headers: StoredRecord['headers']): Decoded['headers'] {
  if (headers.length === 0) return {};
  return Object.fromEntries(headers.map(([name, header]) => [String(name ?? ''), header && textOrBytes(header)]));
}

/** Bytes are copied, since a slice would keep the broker's whole answer alive. */
function textOrBytes(bytes: Buffer): string | Uint8Array {
  return isUtf8(bytes) ? bytes.toString() : new Uint8Array(bytes);
}

function isThenable(value: unknown): value is Promise<unknown> {
  return typeof (value as Partial<Promise<unknown>> | null)?.then === 'function';
}
