import { type ColumnChunk, FILE_META_DATA, type FileMetaData, MAGIC } from '../metadata';
import { ThriftReader } from '../thrift';
import { columnsOf, type Columns } from './columns';
import { decoding, unreadable } from './damage';

/** One version of a file. A read gives exactly the range, or throws, as it does once the file has changed. */
export interface RangedFile {
  /** As errors show it. */
  readonly name: string;
  readonly size: number;
  read(start: number, end: number): Promise<Buffer>;
  /** Set for a file on this machine, where a read costs little more than a copy. */
  readonly readInto?: (target: Uint8Array, start: number) => void;
}

export interface Group {
  /** How many rows of the file come before it. */
  readonly firstRow: number;
  readonly rows: number;
  /** One for each leaf column. */
  readonly chunks: readonly ColumnChunk[];
}

export interface Footer {
  readonly columns: Columns;
  readonly groups: readonly Group[];
  readonly metadata: FileMetaData;
  /** Where in the file it starts. */
  readonly start: number;
}

const TAIL_BYTES = 8;
const FIRST_READ_BYTES = 64 * 1024;

export async function readFooter(file: RangedFile): Promise<Footer> {
  let tail = await file.read(Math.max(0, file.size - FIRST_READ_BYTES), file.size);
  if (file.size < MAGIC.length + TAIL_BYTES || !endsWith(tail, MAGIC)) throw await notParquet(file, tail);
  const start = file.size - TAIL_BYTES - tail.readUInt32LE(tail.length - TAIL_BYTES);
  if (start < MAGIC.length) throw unreadable(file.name, 'its footer is longer than the file', COPY_AGAIN);
  if (start < file.size - tail.length) tail = await file.read(start, file.size);
  return decoding(file.name, 'its footer', () => {
    const metadata = new ThriftReader(tail.subarray(start - file.size, -TAIL_BYTES)).read(FILE_META_DATA);
    if (!metadata.schema || !metadata.row_groups) throw new Error('it lacks its schema or its row groups');
    const columns = columnsOf(metadata.schema);
    return { columns, groups: groupsOf(metadata, columns, start, file.name), metadata, start };
  });
}

const COPY_AGAIN = 'Wait until it is complete, or get a new copy of it.';

function endsWith(bytes: Buffer, text: string): boolean {
  return bytes.subarray(-text.length).toString('latin1') === text;
}

async function notParquet({ name, size, read }: RangedFile, tail: Buffer): Promise<Error> {
  if (size === 0) return unreadable(name, 'it is empty, which a Parquet file never is', COPY_AGAIN);
  if (endsWith(tail, 'PARE')) return encrypted(name);
  const head = (await read(0, Math.min(size, MAGIC.length))).toString('latin1');
  if (head === MAGIC) return unreadable(name, 'it starts as Parquet but has no footer, so it is cut short', COPY_AGAIN);
  if (head.startsWith('\x1f\x8b')) return unreadable(name, 'it is gzip, not Parquet', 'Unpack it first.');
  return unreadable(name, 'it is not a Parquet file', 'Check the path. Text is read by csv(), jsonl() or text().');
}

function encrypted(name: string): Error {
  return unreadable(name, 'it is encrypted', 'Have it written without Parquet encryption.');
}

/** Writers give an absent page the offset 0. */
export function startOf({ meta_data: { dictionary_page_offset = 0, data_page_offset } }: ColumnChunk): number {
  return Math.min(dictionary_page_offset || Infinity, data_page_offset || Infinity);
}

function groupsOf(metadata: FileMetaData, { leaves }: Columns, dataEnd: number, name: string): Group[] {
  let firstRow = 0;
  const groups = metadata.row_groups.map(({ num_rows: rows, columns: chunks }): Group => {
    if (!(rows >= 0) || chunks?.length !== leaves.length) throw new Error('a row group does not fit the schema');
    chunks.forEach((chunk, index) => {
      if (chunk.crypto_metadata) throw encrypted(name);
      if (chunk.file_path) throw unreadable(name, 'it only describes other files', 'Leave it out of the pattern.');
      if (chunk.meta_data?.type !== leaves[index].element.type) throw new Error('a column does not fit the schema');
      const start = startOf(chunk);
      const end = start + chunk.meta_data.total_compressed_size;
      if (rows > 0 && !(start > 0 && start < end && end <= dataEnd)) throw new Error('a column lies outside the file');
    });
    firstRow += rows;
    return { firstRow: firstRow - rows, rows, chunks };
  });
  // Some writers leave the total at 0.
  if (metadata.num_rows !== firstRow && metadata.num_rows !== 0) {
    throw new Error(`it counts ${metadata.num_rows} rows, but its row groups hold ${firstRow}`);
  }
  return groups.filter((group) => group.rows > 0);
}
