import { types } from 'node:util';
import type { Chunks } from '../../base/chunks';
import { Fault } from '../../base/fault';
import type { Encoder, WriteFormat } from '../../formats/format';
import { assertWellFormed } from '../../formats/line-encoder';
import { field, isSchema } from '../../schema/field';
import { printJson } from '../../schema/json-print';
import { describeValue } from '../../schema/mismatch';
import { isPlainObject } from '../../schema/plain-object';
import { jsonPrinter } from '../../schema/to-text';
import type { KafkaOptions } from './options';

/** What a Kafka sink takes. A record that was read is one too. */
export interface KafkaMessage<Value> {
  /** Picks the partition as Kafka's Java client does. Messages with no key are spread over all. */
  readonly key?: string | Uint8Array | null;
  readonly value: Value;
  readonly headers?: Readonly<Record<string, string | Uint8Array | null>>;
  /** By default, when it is sent. */
  readonly timestamp?: Date | number;
}

// A staged message is its length, and then cells that each have theirs, or -1 for null:
//
//   timestamp as text │ key │ value │ header name │ header value │ …
type Cell = Buffer | null;

export interface StagedMessage {
  readonly timestamp: bigint | undefined;
  readonly key: Cell;
  readonly value: Cell;
  readonly headers: Map<Buffer, Cell>;
  readonly bytes: number;
}

export const USUAL_MESSAGE_BYTES = 1_000_000;

const LENGTH_BYTES = 4;
const PLACE = 'The value';

export function messageFormat(options: KafkaOptions): WriteFormat<KafkaMessage<unknown>, null> {
  const { maxMessageBytes = USUAL_MESSAGE_BYTES } = options;
  const encodeValue = valueEncoder(options);

  function encoder(): Encoder<KafkaMessage<unknown>, null> {
    const frames: Buffer[] = [];
    let waiting = 0;
    return {
      add(message): number {
        const frame = frameOf(cellsOf(message, encodeValue));
        if (frame.length > maxMessageBytes) {
          throw new Fault(`The message has ${frame.length} bytes, and the limit is ${maxMessageBytes}.`, {
            hint: 'If the topic takes larger ones, raise the maxMessageBytes option.',
          });
        }
        frames.push(frame);
        return (waiting += frame.length);
      },
      take: () => ((waiting = 0), Buffer.concat(frames.splice(0))),
      finish: () => null,
    };
  }

  return { encoder, finishing: () => ({ header: () => Buffer.alloc(0) }) };
}

export async function* stagedMessages(chunks: Chunks): AsyncGenerator<StagedMessage[]> {
  let rest: Buffer = Buffer.alloc(0);
  for await (const chunk of chunks) {
    const messages: StagedMessage[] = [];
    rest = Buffer.concat([rest, chunk]);
    while (rest.length >= LENGTH_BYTES && rest.length >= rest.readInt32LE()) {
      messages.push(messageIn(rest.subarray(0, rest.readInt32LE())));
      rest = rest.subarray(rest.readInt32LE());
    }
    yield messages;
  }
}

function valueEncoder({
  schema,
  format = schema ? 'json' : 'text',
  tombstones,
}: KafkaOptions): (value: unknown) => Cell {
  const printRow = isSchema(schema) ? jsonPrinter(field.row(schema), {}, PLACE, 'Field ') : undefined;
  return (value) => {
    if (value === null && tombstones) return null;
    if (format === 'json') return Buffer.from(printRow ? printRow(value as never) : printJson(value, PLACE));
    if (format === 'text' ? typeof value === 'string' : types.isUint8Array(value)) return cellOf(value, PLACE);
    throw new Fault(`kafka() writes values as ${format}, but got ${describeValue(value)}.`, {
      hint: value === null ? 'To write null as a deletion, set tombstones: true.' : "Set the format, such as 'json'.",
    });
  };
}

function cellsOf(message: KafkaMessage<unknown>, encodeValue: (value: unknown) => Cell): Cell[] {
  if (typeof message !== 'object' || message === null || !('value' in message)) {
    throw new Fault(`kafka() writes objects such as { key, value }, but got ${describeValue(message)}.`, {
      hint: 'Wrap each element first, as in .map((value) => ({ value })).',
    });
  }
  const { key = null, value, headers = {}, timestamp } = message;
  if (!isPlainObject(headers)) throw new Fault(`The headers must be a plain object, not ${describeValue(headers)}.`);
  const time = types.isDate(timestamp) ? timestamp.getTime() : timestamp;
  if (time !== undefined && !(Number.isSafeInteger(time) && time >= 0)) {
    throw new Fault(
      `The timestamp must be a Date or whole epoch milliseconds from 1970 on, not ${describeValue(timestamp)}.`,
    );
  }
  return [
    time === undefined ? null : Buffer.from(String(time)),
    cellOf(key, 'The key'),
    encodeValue(value),
    ...Object.entries(headers).flatMap(([name, header]) => [
      cellOf(name, 'A header'),
      cellOf(header, `Header ${name}`),
    ]),
  ];
}

function cellOf(value: unknown, place: string): Cell {
  if (value === null) return null;
  if (types.isUint8Array(value)) return Buffer.from(value.buffer, value.byteOffset, value.byteLength);
  if (typeof value !== 'string')
    throw new Fault(`${place} must be a string, bytes or null, not ${describeValue(value)}.`);
  assertWellFormed(value, place);
  return Buffer.from(value);
}

function frameOf(cells: readonly Cell[]): Buffer {
  const frame = Buffer.allocUnsafe(cells.reduce((sum, cell) => sum + LENGTH_BYTES + (cell?.length ?? 0), LENGTH_BYTES));
  let at = frame.writeInt32LE(frame.length);
  for (const cell of cells) {
    at = frame.writeInt32LE(cell?.length ?? -1, at);
    at += cell?.copy(frame, at) ?? 0;
  }
  return frame;
}

function messageIn(frame: Buffer): StagedMessage {
  let at = LENGTH_BYTES;
  const nextCell = (): Cell => {
    const length = frame.readInt32LE(at);
    at += LENGTH_BYTES;
    return length < 0 ? null : frame.subarray(at, (at += length));
  };
  const [time, key, value] = [nextCell(), nextCell(), nextCell()];
  const headers = new Map<Buffer, Cell>();
  while (at < frame.length) headers.set(nextCell()!, nextCell());
  return { timestamp: time ? BigInt(time.toString()) : undefined, key, value, headers, bytes: frame.length };
}
