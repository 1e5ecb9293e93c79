// An object container file. A reader that starts anywhere finds the next block by the marker before it.
//
//   Obj\1 │ metadata │ marker │ count, size, rows │ marker │ count, size, rows │ marker …
import { Fault } from '../../base/fault';
import type { RangedFile } from '../parquet/reading/footer';
import { CODECS, type Compression, MOST_BLOCK_BYTES, tooLarge } from './codecs';
import { type AvroType, parseSchema, type RecordType } from './types';
import { longBytes, longIn, Wire } from './wire';

const MAGIC = Buffer.from('Obj\x01');
export const MARKER_BYTES = 16;
/** A count and a size. */
const BLOCK_HEAD_BYTES = 20;
export const BLOCK_BYTES = 2 ** 18;
const WINDOW_BYTES = 2 ** 22;
const [FIRST_HEADER_BYTES, MOST_HEADER_BYTES] = [2 ** 14, 2 ** 24];

let metadataWire: Wire | undefined;

function metadata(): Wire {
  return (metadataWire ??= new Wire(parseSchema({ type: 'map', values: 'bytes' })));
}

export interface Header {
  /** The writer's, as JSON. */
  readonly schema: string;
  readonly compression: Compression;
  readonly marker: Buffer;
  /** Where the first marker is. */
  readonly start: number;
}

export function damaged(file: string, reason: string): Fault {
  return new Fault(`Cannot read ${file}: it is damaged or cut short, as ${reason}.`, {
    hint: 'Fetch or write the file again.',
    position: { file },
    fatal: true,
  });
}

export async function readHeader(file: RangedFile): Promise<Header> {
  const { name, size } = file;
  for (let length = FIRST_HEADER_BYTES; ; length *= 32) {
    const bytes = await file.read(0, Math.min(size, length));
    if (!bytes.subarray(0, MAGIC.length).equals(MAGIC)) {
      throw new Fault(`Cannot read ${name}: it is ${size === 0 ? 'empty' : 'not an Avro container file'}.`, {
        hint: 'Such a file starts with "Obj". Unpack it first if it is packed as a whole, as a .gz is.',
        position: { file: name },
      });
    }
    const header = headerIn(bytes, name);
    if (header) return header;
    if (length >= Math.min(size, MOST_HEADER_BYTES)) throw damaged(name, 'its header does not end');
  }
}

function headerIn(bytes: Buffer, file: string): Header | undefined {
  const wire = metadata();
  let found: ReturnType<Wire['decode']>;
  try {
    found = wire.decode(bytes, MAGIC.length);
  } catch {
    return undefined;
  }
  const start = found.offset;
  if (start + MARKER_BYTES > bytes.length) return undefined;
  const entries = new Map((found.value as { f0: string; f1: Buffer }[]).map(({ f0, f1 }) => [f0, String(f1)]));
  const codec = entries.get('avro.codec') || 'null';
  const compression = (Object.keys(CODECS) as Compression[]).find((each) => CODECS[each].name === codec);
  if (compression) {
    return {
      schema: entries.get('avro.schema') ?? '',
      compression,
      marker: bytes.subarray(start, start + MARKER_BYTES),
      start,
    };
  }
  throw new Fault(`Cannot read ${file}: its blocks are packed with ${JSON.stringify(codec.slice(0, 40))}.`, {
    hint: 'Have it written with deflate, Snappy or Zstandard.',
    position: { file },
  });
}

/** A file of other values than records has the one column `value`. */
export function rowTypeOf(schema: string, file: string): RecordType {
  let type: AvroType;
  try {
    type = parseSchema(JSON.parse(schema));
  } catch (error) {
    throw damaged(file, error instanceof SyntaxError ? 'its schema is not JSON' : (error as Error).message);
  }
  return type.kind === 'record' ? type : { kind: 'record', members: [['value', type]] };
}

export interface Block {
  /** Of the marker before it. */
  readonly start: number;
  readonly rows: number;
  readonly packed: Buffer;
}

/** The blocks whose markers start from `from` up to `to`. */
export async function* blocksOf(file: RangedFile, { marker }: Header, from: number, to: number): AsyncGenerator<Block> {
  let [window, windowStart]: [Buffer, number] = [Buffer.alloc(0), 0];

  /** At least `count` bytes, unless the file ends. */
  async function bytesAt(start: number, count: number): Promise<Buffer> {
    if (Math.min(start + count, file.size) > windowStart + window.length) {
      const end = Math.max(start + count, Math.min(start + WINDOW_BYTES, to + BLOCK_BYTES));
      [window, windowStart] = [await file.read(start, Math.min(end, file.size)), start];
    }
    return window.subarray(start - windowStart);
  }

  let at = from;
  while (at < to) {
    const bytes = await bytesAt(at, 2 * MARKER_BYTES);
    const found = bytes.indexOf(marker);
    if (found < 0 && at + bytes.length >= file.size) return;
    at += found < 0 ? bytes.length - MARKER_BYTES + 1 : found;
    if (found >= 0) break;
  }
  while (at < to && at + MARKER_BYTES < file.size) {
    const head = (await bytesAt(at, MARKER_BYTES + BLOCK_HEAD_BYTES)).subarray(
      MARKER_BYTES,
      MARKER_BYTES + BLOCK_HEAD_BYTES,
    );
    const fault = (reason: string): Fault => damaged(file.name, `the block at byte ${at + MARKER_BYTES} ${reason}`);
    const [rows, afterRows] = countIn(head, 0);
    const [size, afterSize] = countIn(head, afterRows);
    if (!(rows >= 0 && size >= 0)) throw fault('has no size');
    const start = at + MARKER_BYTES + afterSize;
    if (start + size + MARKER_BYTES > file.size) throw fault('goes past the end');
    if (size > MOST_BLOCK_BYTES) throw fault(`is too large: ${tooLarge().message}`);
    const bytes = await bytesAt(start, size + MARKER_BYTES);
    if (!marker.equals(bytes.subarray(size, size + MARKER_BYTES))) throw fault('does not end with the marker');
    yield { start: at, rows, packed: bytes.subarray(0, size) };
    at = start + size;
  }
}

/** NaN if there is none. */
function countIn(bytes: Buffer, at: number): [count: number, end: number] {
  const length = bytes.subarray(at, at + BLOCK_HEAD_BYTES / 2).findIndex((byte) => byte < 128) + 1;
  return [length === 0 ? NaN : Number(longIn(bytes.subarray(at, at + length))), at + length];
}

export function headerBytes({ schema, compression, marker }: Omit<Header, 'start'>): Buffer {
  const entries = Object.entries({ 'avro.schema': schema, 'avro.codec': CODECS[compression].name });
  return Buffer.concat([
    MAGIC,
    metadata().encode(entries.map(([f0, text]) => ({ f0, f1: Buffer.from(text) }))),
    marker,
  ]);
}

export function blockBytes({ compression, marker }: Omit<Header, 'start'>, rows: readonly Buffer[]): Buffer {
  const packed = CODECS[compression].compress(Buffer.concat(rows));
  return Buffer.concat([longBytes(rows.length), longBytes(packed.length), packed, marker]);
}
