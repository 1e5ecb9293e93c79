import { buffer } from 'node:stream/consumers';
import { types } from 'node:util';
import { asBuffer } from '../../base/chunks';
import { Fault } from '../../base/fault';
import type { Encoder, WriteFormat } from '../../formats/format';
import { assertWellFormed } from '../../formats/line-encoder';
import { isMessageFormat, MESSAGE_FORMAT } from '../../formats/message-format';
import { localFileSystem } from '../../fs/systems/local';
import { describeValue } from '../../schema/mismatch';
import { timeOfDated } from '../../schema/plain-object';
import { isPlainObject } from '../../schema/plain-object';
import type { Dated } from '../../schema/values/temporal';
import { valueCodec } from '../message-values';
import type { KafkaOptions } from './options';
import type { Cell, Header, RawMessage } from './record-batch';
import { ruleChecker, type TopicRules } from './topic-rules';

/** What a Kafka sink takes. A record that was read is one too. */
export interface KafkaMessage<Value, Key = never> {
  /** Picks the partition as Kafka's Java client does. Messages with no key are spread over all. */
  readonly key?: string | Uint8Array | Key | null;
  readonly value: Value;
  readonly headers?: Readonly<Record<string, string | Uint8Array | null>>;
  /** By default, when it is sent. */
  readonly timestamp?: Date | number | Dated;
}

/** What the driver finds out for the writers. `key` and `value` are what their formats registered. */
export interface EncoderTicket {
  readonly rules: TopicRules;
  readonly key: unknown;
  readonly value: unknown;
}

type Message = KafkaMessage<unknown, unknown>;
type Encode = (value: unknown) => Cell;

// A staged message is its length, and then cells that each have theirs, or -1 for null:
//
//   timestamp as text │ key │ value │ header name │ header value │ …

export const USUAL_MESSAGE_BYTES = 1_000_000;

const LENGTH_BYTES = 4;
const PIECE_BYTES = 4 * 2 ** 20;

export function messageFormat(options: KafkaOptions, ticket: EncoderTicket): WriteFormat<Message, null> {
  const { maxMessageBytes = USUAL_MESSAGE_BYTES, compression = 'none' } = options;
  const encodeKey = keyEncoder(options, ticket.key);
  const encodeValue = valueEncoder(options, ticket.value);
  const checkRules = ruleChecker(ticket.rules, compression !== 'none');

  function encoder(): Encoder<Message, null> {
    const frames: Buffer[] = [];
    let waiting = 0;
    return {
      add(message): number {
        const raw = rawMessage(message, encodeKey, encodeValue);
        const frame = frameOf(raw);
        if (frame.length > maxMessageBytes) {
          throw new Fault(`The message has ${frame.length} bytes, and the limit is ${maxMessageBytes}.`, {
            hint: 'If the topic takes larger ones, raise the maxMessageBytes option.',
          });
        }
        checkRules(raw);
        frames.push(frame);
        return (waiting += frame.length);
      },
      take: () => ((waiting = 0), Buffer.concat(frames.splice(0))),
      finish: () => null,
    };
  }

  return { encoder, finishing: () => ({ header: () => Buffer.alloc(0) }) };
}

/** The next few megabytes of staged messages, and the byte after them. One with no timestamp gets the present. */
export async function readStaged(
  path: string,
  start: number,
  limit: number,
): Promise<{ messages: RawMessage[]; end: number }> {
  const read = (bytes: number): Promise<Buffer> =>
    buffer(localFileSystem.read(path, { start, end: Math.min(start + bytes, limit) }));
  let piece = await read(PIECE_BYTES);
  if (piece.readInt32LE() > piece.length) piece = await read(piece.readInt32LE());
  const messages: RawMessage[] = [];
  const now = Date.now();
  let at = 0;
  while (at + LENGTH_BYTES <= piece.length && at + piece.readInt32LE(at) <= piece.length) {
    messages.push(messageAt(piece, at, now));
    at += piece.readInt32LE(at);
  }
  return { messages, end: start + at };
}

/** A key is text or bytes as it comes, unless it has a format such as Avro. */
function keyEncoder({ keyFormat }: KafkaOptions, ticket: unknown): Encode {
  if (!isMessageFormat(keyFormat)) return (key) => cellOf(key, 'The key');
  const encode = keyFormat[MESSAGE_FORMAT].encoder(ticket);
  return (key) => asBuffer(encode(key));
}

function valueEncoder(options: KafkaOptions, ticket: unknown): Encode {
  const encode = valueCodec(options).encoder(ticket);
  const isJson = options.format === 'json' || options.schema !== undefined;
  return (value) => {
    if (value === null && options.tombstones) return null;
    if (value !== null || isJson) return asBuffer(encode(value));
    throw new Fault('The value is null.', { hint: 'To write null as a deletion, set tombstones: true.' });
  };
}

/** Its time is -1 if it has none. */
function rawMessage(message: Message, encodeKey: Encode, encodeValue: Encode): RawMessage {
  if (typeof message !== 'object' || message === null || !('value' in message)) {
    throw new Fault(`kafka() writes objects such as { key, value }, but got ${describeValue(message)}.`, {
      hint: 'Wrap each element first, as in .map((value) => ({ value })).',
    });
  }
  const { key = null, value, headers = {}, timestamp } = message;
  if (!isPlainObject(headers)) throw new Fault(`The headers must be a plain object, not ${describeValue(headers)}.`);
  const time = timeOfDated(timestamp) as number | undefined;
  if (time !== undefined && !(Number.isSafeInteger(time) && time >= 0)) {
    throw new Fault(
      `The timestamp must be a Date or whole epoch milliseconds from 1970 on, not ${describeValue(timestamp)}.`,
    );
  }
  return {
    time: time ?? -1,
    key: key === null ? null : encodeKey(key),
    value: encodeValue(value),
    headers: Object.entries(headers).map(([name, header]) => [
      cellOf(name, 'A header'),
      cellOf(header, `Header ${name}`),
    ]),
  };
}

function cellOf(value: unknown, place: string): Cell {
  if (value === null) return null;
  if (types.isUint8Array(value)) return asBuffer(value);
  if (typeof value !== 'string')
    throw new Fault(`${place} must be a string, bytes or null, not ${describeValue(value)}.`);
  assertWellFormed(value, place);
  return Buffer.from(value);
}

function frameOf({ time, key, value, headers }: RawMessage): Buffer {
  const cells = [time < 0 ? null : Buffer.from(String(time)), key, value, ...headers.flat()];
  const frame = Buffer.allocUnsafe(cells.reduce((sum, cell) => sum + LENGTH_BYTES + (cell?.length ?? 0), LENGTH_BYTES));
  let at = frame.writeInt32LE(frame.length);
  for (const cell of cells) {
    at = frame.writeInt32LE(cell?.length ?? -1, at);
    at += cell?.copy(frame, at) ?? 0;
  }
  return frame;
}

function messageAt(piece: Buffer, start: number, now: number): RawMessage {
  const end = start + piece.readInt32LE(start);
  let at = start + LENGTH_BYTES;
  const nextCell = (): Cell => {
    const length = piece.readInt32LE(at);
    at += LENGTH_BYTES;
    return length < 0 ? null : piece.subarray(at, (at += length));
  };
  const [time, key, value] = [nextCell(), nextCell(), nextCell()];
  const headers: Header[] = [];
  while (at < end) headers.push([nextCell(), nextCell()]);
  return { time: time ? Number(time.toString()) : now, key, value, headers };
}
