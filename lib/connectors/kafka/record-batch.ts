// Records as Kafka stores and sends them: https://kafka.apache.org/documentation/#recordbatch
import { type Codec, CODECS, compress, decompress } from './compression';
import type { Library } from './library';

export type Cell = Buffer | null;
export type Header = readonly [name: Cell, value: Cell];

export interface RawMessage {
  readonly time: number;
  readonly key: Cell;
  readonly value: Cell;
  readonly headers: readonly Header[];
}

export interface StoredRecord extends RawMessage {
  readonly offset: number;
}

export interface Batch {
  /** Compaction may have removed the last records, but this stays. */
  readonly lastOffset: number;
  /** Of the leader that took it, or -1. */
  readonly epoch: number;
  /** Set if it is part of a transaction. */
  readonly producerId?: bigint;
  /** It holds a marker, such as the end of a transaction, and no records of a user. */
  readonly isControl: boolean;
  readonly records: readonly StoredRecord[];
}

/** Who sends a batch in a transaction. */
export interface Sender {
  readonly producerId: bigint;
  readonly producerEpoch: number;
  readonly sequence: number;
}

/** Where the fields of a batch's header are. The first four are the same in the old format. */
const AT = {
  offset: 0,
  length: 8,
  epoch: 12,
  magic: 16,
  crc: 17,
  attributes: 21,
  lastOffsetDelta: 23,
  firstTime: 27,
  maxTime: 35,
  producerId: 43,
  producerEpoch: 51,
  sequence: 53,
  count: 57,
};
export const BATCH_HEADER_BYTES = 61;

const MAGIC = 2;
const [CODEC, LOG_APPEND_TIME, TRANSACTIONAL, CONTROL] = [7, 1 << 3, 1 << 4, 1 << 5];
const NO_HEADERS: readonly Header[] = [];
/** Kafka before 0.10 wrote a wrong checksum after these first bytes of LZ4. */
const OLD_LZ4 = { start: Buffer.from('04224d186040', 'hex'), checksum: 0x82 };

/** Cuts bytes into whole batches. A broker may end its answer in the middle of one. */
export function* splitBatches(bytes: Buffer): Generator<Buffer> {
  for (let at = 0; at + AT.epoch <= bytes.length;) {
    const end = at + AT.epoch + bytes.readUInt32BE(at + AT.length);
    if (end > bytes.length) return;
    yield bytes.subarray(at, end);
    at = end;
  }
}

export async function readBatch(library: Library, batch: Buffer): Promise<Batch> {
  if (batch[AT.magic] < MAGIC) {
    const records = await readOldMessage(library, batch);
    return { lastOffset: readLong(batch, AT.offset), epoch: -1, isControl: false, records };
  }
  if (batch[AT.magic] > MAGIC) throw new Error(`its format is ${batch[AT.magic]}, and the newest known is ${MAGIC}`);
  if (library.crc32c(batch.subarray(AT.attributes)) !== batch.readUInt32BE(AT.crc)) {
    throw new Error('its checksum is wrong');
  }
  const attributes = batch.readUInt16BE(AT.attributes);
  const count = batch.readInt32BE(AT.count);
  const body = batch.subarray(BATCH_HEADER_BYTES);
  const bytes = count > 0 ? await decompress(library, codecOf(attributes), body) : body;
  const firstOffset = readLong(batch, AT.offset);
  const appendTime = attributes & LOG_APPEND_TIME ? readLong(batch, AT.maxTime) : undefined;
  return {
    lastOffset: firstOffset + batch.readInt32BE(AT.lastOffsetDelta),
    epoch: batch.readInt32BE(AT.epoch),
    producerId: attributes & TRANSACTIONAL ? batch.readBigInt64BE(AT.producerId) : undefined,
    isControl: (attributes & CONTROL) !== 0,
    records: readRecords(new Cursor(bytes), count, firstOffset, readLong(batch, AT.firstTime), appendTime),
  };
}

function readRecords(
  cursor: Cursor,
  count: number,
  firstOffset: number,
  firstTime: number,
  appendTime: number | undefined,
): StoredRecord[] {
  const records: StoredRecord[] = [];
  while (records.length < count) {
    const length = cursor.varint();
    const end = cursor.at + length;
    // A record's attributes are unused.
    cursor.at++;
    const time = firstTime + cursor.varint();
    const offset = firstOffset + cursor.varint();
    const key = cursor.cell();
    const value = cursor.cell();
    const headers = cursor.headers();
    if (cursor.at !== end) throw new Error('the length of a record is wrong');
    records.push({ offset, time: appendTime ?? time, key, value, headers });
  }
  return records;
}

/** Before Kafka 0.11 a message stood alone, or its value was several that were compressed together. */
async function readOldMessage(library: Library, bytes: Buffer): Promise<StoredRecord[]> {
  const hasTime = bytes[AT.magic] === 1;
  const attributes = bytes[AT.magic + 1];
  const offset = readLong(bytes, AT.offset);
  const time = hasTime ? readLong(bytes, AT.magic + 2) : -1;
  const cursor = new Cursor(bytes);
  cursor.skip(AT.magic + 2 + (hasTime ? 8 : 0));
  const key = cursor.cell(bytes.readInt32BE(cursor.skip(4)));
  const packed = cursor.cell(bytes.readInt32BE(cursor.skip(4)));
  const codec = codecOf(attributes);
  if (codec === 'none' || !packed) return [{ offset, time, key, value: packed, headers: NO_HEADERS }];
  if (OLD_LZ4.start.equals(packed.subarray(0, OLD_LZ4.start.length))) packed[OLD_LZ4.start.length] = OLD_LZ4.checksum;
  const inner: StoredRecord[] = [];
  for (const message of splitBatches(await decompress(library, codec, packed))) {
    inner.push(...(await readOldMessage(library, message)));
  }
  // The outer offset is that of the last, and the inner ones may be relative.
  const shift = offset - (inner.at(-1)?.offset ?? 0);
  return inner.map((each) => ({ ...each, offset: each.offset + shift, ...(attributes & LOG_APPEND_TIME && { time }) }));
}

export async function writeBatch(
  library: Library,
  messages: readonly RawMessage[],
  codec: Codec,
  sender?: Sender,
): Promise<Buffer> {
  const firstTime = messages[0].time;
  const lengths = messages.map((message, index) => recordLength(message, message.time - firstTime, index));
  const cursor = new Cursor(Buffer.allocUnsafe(lengths.reduce((sum, length) => sum + varintBytes(length) + length, 0)));
  messages.forEach(({ time, key, value, headers }, index) => {
    cursor
      .putVarint(lengths[index])
      .putVarint(0)
      .putVarint(time - firstTime)
      .putVarint(index);
    cursor.putCell(key).putCell(value).putVarint(headers.length);
    for (const [name, header] of headers) cursor.putCell(name).putCell(header);
  });
  const batch = Buffer.concat([Buffer.alloc(BATCH_HEADER_BYTES), await compress(library, codec, cursor.bytes)]);
  batch.writeInt32BE(batch.length - AT.epoch, AT.length);
  batch.writeInt32BE(-1, AT.epoch);
  batch[AT.magic] = MAGIC;
  batch.writeUInt16BE(CODECS.indexOf(codec) | (sender ? TRANSACTIONAL : 0), AT.attributes);
  batch.writeInt32BE(messages.length - 1, AT.lastOffsetDelta);
  batch.writeBigInt64BE(BigInt(firstTime), AT.firstTime);
  batch.writeBigInt64BE(BigInt(messages.reduce((max, { time }) => Math.max(max, time), 0)), AT.maxTime);
  batch.writeBigInt64BE(sender?.producerId ?? -1n, AT.producerId);
  batch.writeInt16BE(sender?.producerEpoch ?? -1, AT.producerEpoch);
  batch.writeInt32BE(sender?.sequence ?? -1, AT.sequence);
  batch.writeInt32BE(messages.length, AT.count);
  batch.writeUInt32BE(library.crc32c(batch.subarray(AT.attributes)), AT.crc);
  return batch;
}

/** What a message takes in an uncompressed batch, as the first or else `index` places and `timeDelta` after it. */
export function recordBytes(message: RawMessage, timeDelta = 0, index = 0): number {
  const length = recordLength(message, timeDelta, index);
  return varintBytes(length) + length;
}

function recordLength({ key, value, headers }: RawMessage, timeDelta: number, index: number): number {
  let length = 1 + varintBytes(timeDelta) + varintBytes(index) + cellBytes(key) + cellBytes(value);
  for (const [name, header] of headers) length += cellBytes(name) + cellBytes(header);
  return length + varintBytes(headers.length);
}

function cellBytes(cell: Cell): number {
  return cell ? varintBytes(cell.length) + cell.length : 1;
}

function varintBytes(value: number): number {
  let bytes = 1;
  for (let rest = value < 0 ? -value - 1 : value, limit = 64; rest >= limit; limit *= 128) bytes++;
  return bytes;
}

function readLong(bytes: Buffer, at: number): number {
  return Number(bytes.readBigInt64BE(at));
}

function codecOf(attributes: number): Codec {
  const codec = CODECS.at(attributes & CODEC);
  if (codec) return codec;
  throw new Error('its codec is unknown');
}

/** A varint has its sign in the lowest bit. It is kept apart here, so that all safe integers are exact. */
class Cursor {
  at = 0;

  constructor(readonly bytes: Buffer) {}

  varint(): number {
    let byte = this.bytes[this.skip(1)];
    const isNegative = byte & 1;
    let value = (byte & 127) >> 1;
    for (let scale = 64; byte > 127; scale *= 128) value += ((byte = this.bytes[this.skip(1)]) & 127) * scale;
    return isNegative ? -value - 1 : value;
  }

  /** Returns where it was. */
  skip(length: number): number {
    const { at } = this;
    this.at += length;
    if (this.at > this.bytes.length) throw new Error('it ends in the middle of a record');
    return at;
  }

  cell(length = this.varint()): Cell {
    return length < 0 ? null : this.bytes.subarray(this.skip(length), this.at);
  }

  headers(): readonly Header[] {
    const count = this.varint();
    if (count === 0) return NO_HEADERS;
    const headers: Header[] = [];
    while (headers.length < count) headers.push([this.cell(), this.cell()]);
    return headers;
  }

  putVarint(value: number): this {
    const size = value < 0 ? -value - 1 : value;
    let byte = ((size % 64) << 1) | (value < 0 ? 1 : 0);
    for (let rest = Math.floor(size / 64); rest > 0; rest = Math.floor(rest / 128)) {
      this.bytes[this.at++] = byte | 128;
      byte = rest % 128;
    }
    this.bytes[this.at++] = byte;
    return this;
  }

  putCell(cell: Cell): this {
    this.putVarint(cell?.length ?? -1);
    this.at += cell?.copy(this.bytes, this.at) ?? 0;
    return this;
  }
}
