import { isUtf8 } from 'node:buffer';
import { Fault } from '../../base/fault';
import type { SourceOutput } from '../../plan/source';
import type { Wait } from '../../plan/wait';
import type { ChunkParser } from '../format';
import { rejectEncoding } from '../line-format';
import { emitValidated } from '../validated';
import { isBlank } from './cell-text';
import { type CsvLayout, QUOTE_HINT, STRAY_TEXT } from './layout';
import type { CsvSettings } from './options';
import type { Chunk, RowBuilder } from './row-builder';
import { type Dialect, dialectOf, MALFORMED, scan, type Scan } from './scanner';
import { SimdScanner } from './simd-scanner';

/** A small file is done before WebAssembly would have compiled. */
const MIN_SIMD_BYTES = 16 * 1024;

export class CsvParser implements ChunkParser {
  offset = 0;
  readonly #width: number;
  readonly #dialect: Dialect;
  readonly #settings: CsvSettings;
  readonly #build: RowBuilder;
  readonly #passes: (row: object) => boolean;
  readonly #output: SourceOutput<unknown>;

  constructor(
    layout: CsvLayout,
    settings: CsvSettings,
    build: RowBuilder,
    passes: (row: object) => boolean,
    output: SourceOutput<unknown>,
  ) {
    this.#width = layout.width;
    this.#dialect = dialectOf(layout.delimiter, settings.quote);
    this.#settings = settings;
    this.#build = build;
    this.#passes = passes;
    this.#output = output;
  }

  async parse(bytes: Buffer): Promise<number> {
    const simd = bytes.length >= MIN_SIMD_BYTES ? SimdScanner.acquire() : undefined;
    try {
      return await this.#emitAll(bytes, simd?.scan(bytes, this.#dialect) ?? scan(bytes, this.#dialect));
    } finally {
      simd?.release();
    }
  }

  async #emitAll(bytes: Buffer, { count, length, records, cells }: Scan): Promise<number> {
    const view = new DataView(bytes.buffer, bytes.byteOffset, length);
    const chunk: Chunk = { bytes, view, text: bytes.toString('latin1', 0, length), cells };
    const { maxRecordBytes, validator } = this.#settings;
    const { emit } = this.#output;
    const width = this.#width;
    const build = this.#build;
    const passes = this.#passes;
    const malformed = MALFORMED;
    const suspectFlags = isUtf8(bytes) ? malformed : -1;
    for (let at = 0, cellsEnd = 0; at < count * 4; at += 4) {
      const first = cellsEnd;
      const start = records[at];
      const end = records[at + 1];
      const flags = records[at + 3];
      cellsEnd = records[at + 2];
      if (end - start > maxRecordBytes) return start;
      this.offset = start;
      // A record that is shorter than its number of cells has only delimiters.
      if (cellsEnd - first !== width * 2 || end - start < width || (flags & suspectFlags) !== 0) {
        if (isBlank(bytes, start, end, width, this.#dialect)) continue;
        const record = bytes.subarray(start, end);
        if (cellsEnd - first !== width * 2 || (flags & malformed) !== 0 || !isUtf8(record)) {
          await this.#rejectShape(record, (cellsEnd - first) / 2, flags);
          continue;
        }
      }
      let row: object | undefined;
      try {
        row = build(chunk, first, flags, passes);
      } catch (error) {
        await this.#output.reject(bytes.toString('utf8', start, end), error as Error);
        continue;
      }
      if (row === undefined) continue;
      const wait = validator === undefined ? emit(row) : this.#emitValidated(row, bytes, start, end);
      if (wait !== undefined) await wait;
    }
    return length;
  }

  #emitValidated(row: object, bytes: Buffer, start: number, end: number): Wait {
    return emitValidated(this.#settings.validator!, row, () => bytes.toString('utf8', start, end), this.#output);
  }

  #rejectShape(record: Buffer, width: number, flags: number): Wait {
    if (!isUtf8(record)) return rejectEncoding(this.#output, record);
    const text = record.toString();
    if ((flags & MALFORMED) !== 0) return this.#output.reject(text, new Fault(STRAY_TEXT, { hint: QUOTE_HINT }));
    const message = `The record has ${width} ${width === 1 ? 'cell' : 'cells'}, but the file has ${this.#width} ${this.#width === 1 ? 'column' : 'columns'}.`;
    return this.#output.reject(text, new Fault(message, { hint: this.#widthHint(text, width) }));
  }

  #widthHint(text: string, width: number): string | undefined {
    const { quote } = this.#settings;
    if (quote && text.includes(quote) && (width < this.#width || /[\r\n]/.test(text))) return QUOTE_HINT;
    if (width < this.#width) return undefined;
    if (this.#width === 1) return 'If a title comes before the header, set skipLines to skip it.';
    return quote
      ? 'A cell that holds the delimiter must be in quotes.'
      : 'If the file quotes its cells, leave out quote: false.';
  }
}
