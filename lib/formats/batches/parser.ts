import { isAscii, isUtf8 } from 'node:buffer';
import { type BatchConsumer, rowConsumer } from '../../plan/batches';
import type { SourceOutput } from '../../plan/source';
import type { Batch } from '../../schema/columns';
import type { Fields } from '../../schema/field';
import type { ChunkParser } from '../format';
import { lengthOfWholeLines } from '../line-breaks';
import { BatchText, type CellColumn, toColumns } from './column';
import { MAX_BATCH_BYTES, Workspace } from './workspace';

/** Reads the ordinary records of a format into columns. */
export interface BatchScanner {
  /** The most records that it finds at once. */
  readonly capacity: number;
  /** By field name. */
  readonly columns: ReadonlyMap<string, CellColumn>;
  /** Scans the loaded lines. Returns how many whole records it found, including those that it marked as unusual. */
  scan(length: number): number;
}

/** Reads any record of a format, one at a time. It is the definition, and the only source of errors. */
export interface RecordReader {
  /** Emits, rejects or skips a record, and returns where the next starts: at `start` if this one is cut or too long. */
  read(chunk: Buffer, start: number): Promise<number>;
  /** How much of `text`, which starts with a record, a scanner may be given. By default, all. */
  usualLength?(text: Buffer): number;
}

export interface BatchFormat {
  readonly fields: Fields;
  readonly maxRecordBytes: number;
  readonly pool: ScannerPool;
  /** Formats that share a pool and a key can use each other's scanners. */
  readonly key: string;
  /** The scanner must check every field, but need only give those that are `wanted`. */
  scanner(space: Workspace, wanted: Fields): BatchScanner;
}

interface Scanning {
  readonly key: string;
  readonly space: Workspace;
  readonly scanner: BatchScanner;
}

const MAX_IDLE_SCANNERS = 4;
const MIN_BATCH_BYTES = 4096;

/** Keeps scanners from split to split. A batch lives in its scanner's memory, so no two readers use one at once. */
export class ScannerPool {
  readonly #idle: Scanning[] = [];
  #isAvailable = true;

  /** There is none where WebAssembly is missing, or address space is short. */
  acquire(key: string, make: (space: Workspace) => BatchScanner): Scanning | undefined {
    const at = this.#idle.findIndex((each) => each.key === key);
    if (at >= 0) return this.#idle.splice(at, 1)[0];
    let space: Workspace | undefined;
    try {
      if (this.#isAvailable) space = new Workspace();
    } catch {
      this.#isAvailable = false;
    }
    return space && { key, space, scanner: make(space) };
  }

  release(scanning: Scanning): void {
    if (this.#idle.push(scanning) > MAX_IDLE_SCANNERS) this.#idle.shift();
  }
}

/** Emits runs of ordinary records as batches, and hands each other record to the general reader. */
export class BatchParser implements ChunkParser {
  /** The chunk that is being parsed. */
  chunk: Buffer = Buffer.alloc(0);
  readonly #format: BatchFormat;
  readonly #reader: RecordReader;
  readonly #consumer: BatchConsumer;
  readonly #key: string;
  /** Where the batch or the single record in hand starts. */
  #start = 0;
  #emitting: { readonly batch: Batch; readonly space: Workspace } | undefined;
  /** Follows the size of the last batch, so that little text is loaded twice. */
  #batchBytes = MAX_BATCH_BYTES;

  constructor(format: BatchFormat, reader: RecordReader, output: Pick<SourceOutput<unknown>, 'emit' | 'batches'>) {
    this.#format = format;
    this.#reader = reader;
    this.#consumer = output.batches?.(format.fields) ?? rowConsumer(format.fields, output.emit);
    this.#key = JSON.stringify([format.key, this.#consumer.fields]);
  }

  get offset(): number {
    return this.#start + (this.#emitting?.space.recordStart(this.#emitting.batch.row) ?? 0);
  }

  async parse(chunk: Buffer): Promise<number> {
    const format = this.#format;
    const scanning = format.pool.acquire(this.#key, (space) => format.scanner(space, this.#consumer.fields));
    this.chunk = chunk;
    let at = 0;
    while (at < chunk.length) {
      let next = scanning ? await this.#emitBatch(scanning, at) : at;
      if (next === at && (next = await this.#emitRecord(at)) === at) break;
      at = next;
    }
    // After an error, the scanner stays with this parser, since it holds the position.
    if (scanning) format.pool.release(scanning);
    return at;
  }

  /** Returns where it stopped. */
  async #emitBatch({ space, scanner }: Scanning, start: number): Promise<number> {
    const text = this.#linesAt(start);
    space.load(text);
    const count = text.length === 0 ? 0 : scanner.scan(text.length);
    const length = count === 0 ? 0 : space.recordStart(count);
    const expected = count === 0 ? text.length : length;
    this.#batchBytes = Math.min(
      MAX_BATCH_BYTES,
      MIN_BATCH_BYTES + expected + (count < scanner.capacity ? expected : length >> 3),
    );
    if (count === 0) return start;

    const bytes = space.text();
    const batchText = new BatchText(bytes, isAscii(bytes));
    this.#leaveOutInvalid(space, text.subarray(0, length), count);
    const batch = { columns: toColumns(scanner.columns, this.#consumer.fields, count, batchText), row: 0 };
    for (let from = 0; from < count; from++) {
      const to = space.cells.find(space.unusual, from, count, 1);
      if (to > from) {
        [this.#start, this.#emitting, batch.row] = [start, { batch, space }, from];
        const wait = this.#consumer.emit(batch, from, to);
        if (wait !== undefined) await wait;
        this.#emitting = undefined;
      }
      const at = start + space.recordStart(to);
      if (to < count && (await this.#emitRecord(at)) === at) return at;
      from = to;
    }
    return start + length;
  }

  #linesAt(start: number): Buffer {
    const text = this.chunk.subarray(start, start + this.#batchBytes);
    const length = this.#reader.usualLength?.(text) ?? text.length;
    return start + length === this.chunk.length ? text : text.subarray(0, lengthOfWholeLines(text, length));
  }

  #leaveOutInvalid(space: Workspace, text: Buffer, count: number): void {
    const { maxRecordBytes } = this.#format;
    if (text.length <= maxRecordBytes && isUtf8(text)) return;
    for (let row = 0; row < count; row++) {
      const record = text.subarray(space.recordStart(row), space.recordStart(row + 1));
      if (record.length > maxRecordBytes || !isUtf8(record)) space.bytes[space.unusual + row] = 1;
    }
  }

  #emitRecord(start: number): Promise<number> {
    this.#start = start;
    return this.#reader.read(this.chunk, start);
  }
}
