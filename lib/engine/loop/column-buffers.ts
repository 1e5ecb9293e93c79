import { isAscii } from 'node:buffer';
import { ByteWriter } from '../../coders/byte-writer';
import { isAsciiRange } from '../../coders/chunk';
import type { BatchWriter } from '../../plan/batches';
import type { SinkWriter } from '../../plan/sink';
import type { Wait } from '../../plan/wait';
import { type Column, hasTextColumn, NUMBER_ARRAYS, type NumberArray } from '../../schema/columns';
import type { Field, Fields } from '../../schema/field';

const MAX_ROWS = 2048;
const MAX_TEXT_BYTES = 256 * 1024;

export interface ColumnBuffer {
  readonly nulls: Uint8Array | undefined;
  /** For text, where each row's starts. */
  readonly values: NumberArray;
  readonly ends: Int32Array | undefined;
  readonly nanoseconds: Int32Array | undefined;
}

/** Collects a loop's rows as columns, for a sink. */
export class ColumnBuffers {
  length = 0;
  /** Absent while the task's writer takes no batches. */
  write: BatchWriter | undefined;
  readonly fields: Fields;
  readonly columns: readonly ColumnBuffer[];
  /** The UTF-8 of all text columns. */
  readonly text = new ByteWriter(2 * MAX_TEXT_BYTES);

  constructor(fields: Fields) {
    this.fields = fields;
    this.columns = Object.values(fields).map(bufferFor);
  }

  open(writer: SinkWriter<unknown>): this {
    this.write = writer.batches?.(this.fields);
    return this;
  }

  /** Appends to `text`, unless the string has half of a surrogate pair. */
  addString(string: string): boolean {
    const { text } = this;
    const { bytes } = text.reserve(string.length * 3);
    let ascii = 0;
    if (string.length < 24) {
      for (let code; ascii < string.length && (code = string.charCodeAt(ascii)) < 0x80;)
        bytes[text.position + ascii++] = code;
    }
    const length = ascii === string.length ? ascii : bytes.write(string, text.position);
    text.position += length;
    return length === string.length || !/\p{Surrogate}/u.test(string);
  }

  /** `addString` for one that is given as Latin-1. */
  addLatin1(from: DataView, start: number, end: number): void {
    if (isAsciiRange(from, start, end)) return this.text.copy(from, start, end);
    this.addString(Buffer.from(from.buffer, from.byteOffset + start, end - start).toString('latin1'));
  }

  /** Says whether it is time to flush. */
  closeRow(): boolean {
    return ++this.length === MAX_ROWS || this.text.position >= MAX_TEXT_BYTES;
  }

  flush(): Wait {
    const { length, text } = this;
    if (length === 0) return void text.reset();
    const { bytes } = text.chunk;
    const shared = { count: length, bytes, isAscii: isAscii(bytes.subarray(0, text.position)) };
    const columns = this.columns.map(({ nulls, values, ends, nanoseconds }): Column => {
      return ends
        ? { nulls, texts: { ...shared, starts: values as Int32Array, ends }, ids: undefined }
        : { nulls, values: values as Float64Array, nanoseconds };
    });
    this.length = 0;
    text.reset();
    try {
      return this.write!({ columns, row: 0 }, length);
    } catch (error) {
      // Thrown, it would be blamed on the element at hand.
      return Promise.reject(error);
    }
  }
}

function bufferFor({ type, isNullable }: Field): ColumnBuffer {
  return {
    nulls: isNullable ? new Uint8Array(MAX_ROWS) : undefined,
    values: new (NUMBER_ARRAYS[type.kind] ?? Int32Array)(MAX_ROWS),
    ends: hasTextColumn(type) ? new Int32Array(MAX_ROWS) : undefined,
    nanoseconds: 'unit' in type ? new Int32Array(MAX_ROWS) : undefined,
  };
}
