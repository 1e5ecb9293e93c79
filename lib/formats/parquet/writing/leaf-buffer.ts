import { Fault } from '../../../base/fault';
import { ByteWriter } from '../../../coders/byte-writer';
import { DAY_MS } from '../../../schema/calendar';
import type { Column, DecimalColumn, MomentColumn, NumberColumn, TextColumn } from '../../../schema/columns';
import { UNIT_NANOSECONDS } from '../../../schema/exact-fields';
import type { NumericType } from '../../../schema/field';
import { describeValue, quoted } from '../../../schema/mismatch';
import { fitsInt64 } from '../../../schema/numbers';
import type { Decimal } from '../../../schema/values/decimal';
import { type Moment, nanosecondsOf } from '../../../schema/values/temporal';
import { unscale } from '../decimals';
import { widthOf } from '../metadata';
import { copyBytes } from './encodings';
import type { Leaf } from './layout';

const LONE_SURROGATE = /\p{Surrogate}/u;
/** From this length on, a native call beats a loop over the characters. */
const NATIVE_STRING_LENGTH = 24;
// V8 has many kinds of string. Once a call site has met five, `text.charCodeAt` is looked up for every character.
const charCodeAt = String.prototype.charCodeAt;

/** For each row of a batch, 0 if it has a value, and otherwise its definition level plus 1. Undefined if all have. */
export type Gaps = Uint8Array | undefined;

/** What one leaf holds of a row group: levels for each entry, and plain values for those that are not null. */
export class LeafBuffer {
  readonly values = new ByteWriter();
  /** These stay empty if the leaf has no such levels. */
  readonly definitions = new ByteWriter();
  readonly repetitions = new ByteWriter();
  /** Of a value, or 0 if that varies. A boolean takes a byte until it is in a page. */
  readonly width: number;
  entries = 0;
  count = 0;
  readonly #kind: Leaf['field']['type']['kind'];
  /** Of a time or a timestamp, in nanoseconds. */
  readonly #tick: number;
  #keptEntries = 0;
  #keptCount = 0;
  #keptSize = 0;

  constructor(readonly leaf: Leaf) {
    const { type } = leaf.field;
    this.#kind = type.kind;
    this.#tick = 'unit' in type ? UNIT_NANOSECONDS[type.unit] : 0;
    this.width = this.#kind === 'boolean' ? 1 : widthOf(leaf.element);
  }

  get bytes(): number {
    return this.values.position + this.definitions.position + this.repetitions.position;
  }

  /** Marks the end of a row. */
  keep(): void {
    this.#keptEntries = this.entries;
    this.#keptCount = this.count;
    this.#keptSize = this.values.position;
  }

  /** Drops what was added since `keep`. */
  rollBack(): void {
    this.entries = this.#keptEntries;
    this.count = this.#keptCount;
    this.values.position = this.#keptSize;
    for (const levels of [this.definitions, this.repetitions])
      levels.position = Math.min(levels.position, this.entries);
  }

  clear(): void {
    for (const writer of [this.values, this.definitions, this.repetitions]) writer.reset();
    this.entries = this.count = 0;
    this.keep();
  }

  addLevels(definition: number, repetition: number): void {
    if (this.leaf.definition > 0) this.definitions.byte(definition);
    if (this.leaf.repetition > 0) this.repetitions.byte(repetition);
    this.entries++;
  }

  /** Takes a value of the field's type. Throws if the file has no form for it. */
  addValue(value: unknown, repetition: number): void {
    const { values } = this;
    this.addLevels(this.leaf.definition, repetition);
    this.count++;
    switch (this.#kind) {
      case 'string':
        return this.#addText(value as string);
      case 'decimal':
        return this.#addDecimal(value as string);
      case 'bytes':
        values.uint32((value as Uint8Array).length);
        return values.raw(value as Uint8Array);
      case 'datetime':
        return this.#addNumber((value as Date).getTime());
      case 'numeric': {
        const { scale } = this.leaf.field.type as NumericType;
        return this.#addUnits(
          ((value as Decimal).scale === scale ? (value as Decimal) : (value as Decimal).round(scale)).units,
        );
      }
      case 'date':
        return this.#addNumber((value as Moment).epochMilliseconds / DAY_MS);
      case 'time':
      case 'timestamp':
        if (this.#tick === 1) this.#checkNanoseconds(value as Moment);
        return this.#addTicks((value as Moment).epochMilliseconds, (value as Moment).extraNanoseconds);
      case 'uuid':
        return this.#addUuid(value as string);
      default:
        return this.#addNumber(value as number);
    }
  }

  /** How many bytes `addColumn` would add. */
  bytesOf(column: Column, gaps: Gaps, from: number, to: number): number {
    let size = this.leaf.definition > 0 ? to - from : 0;
    if (this.width > 0 || !('texts' in column)) {
      for (let row = from; gaps && row < to; row++) if (gaps[row]) size -= this.width;
      return size + (to - from) * this.width;
    }
    const {
      ids,
      texts: { starts, ends },
    } = column;
    for (let row = from; row < to; row++) {
      const at = ids ? ids[row] : row;
      if (!gaps?.[row]) size += 4 + ends[at] - starts[at];
    }
    return size;
  }

  /** Takes numbers or text, for a leaf outside lists. */
  addColumn(column: Column, gaps: Gaps, from: number, to: number): void {
    const { definitions, leaf } = this;
    const rows = to - from;
    this.entries += rows;
    this.count += rows;
    if (leaf.definition > 0) {
      const first = definitions.position;
      const levels = definitions.reserve(rows).bytes.fill(leaf.definition, first, (definitions.position += rows));
      for (let row = from; gaps && row < to; row++) {
        if (gaps[row] === 0) continue;
        levels[first + row - from] = gaps[row] - 1;
        this.count--;
      }
    }
    if ('texts' in column) this.#addTexts(column, gaps, from, to);
    else this.#addNumbers(column as NumberColumn, gaps, from, to);
    this.keep();
  }

  #addNumbers(column: NumberColumn, gaps: Gaps, from: number, to: number): void {
    const { values } = column;
    const { values: numbers, nanoseconds, wide } = column as MomentColumn & DecimalColumn;
    if (this.#tick > 0) {
      for (let row = from; row < to; row++) if (!gaps?.[row]) this.#addTicks(numbers[row], nanoseconds?.[row] ?? 0);
    } else if (this.#kind === 'date') {
      for (let row = from; row < to; row++) if (!gaps?.[row]) this.#addNumber(numbers[row] / DAY_MS);
    } else if (this.#kind === 'numeric') {
      for (let row = from; row < to; row++) {
        if (!gaps?.[row]) this.#addUnits(Number.isNaN(numbers[row]) ? wide!.get(row)!.units : numbers[row]);
      }
    } else if (gaps || this.#kind === 'datetime' || this.#kind === 'float') {
      for (let row = from; row < to; row++) if (!gaps?.[row]) this.#addNumber(values[row]);
    } else
      this.values.raw(new Uint8Array(values.buffer, values.byteOffset + from * this.width, (to - from) * this.width));
  }

  #addTexts({ ids, texts: { bytes, starts, ends } }: TextColumn, gaps: Gaps, from: number, to: number): void {
    const { values } = this;
    const source = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    for (let row = from; row < to; row++) {
      if (gaps?.[row]) continue;
      const at = ids ? ids[row] : row;
      if (this.#kind === 'uuid') {
        this.#addUuid((bytes as Buffer).toString('latin1', starts[at], ends[at]));
        continue;
      }
      const length = ends[at] - starts[at];
      const { view } = values.reserve(4 + length);
      view.setInt32(values.position, length, true);
      copyBytes(source, starts[at], ends[at], view, values.position + 4);
      values.position += 4 + length;
    }
  }

  #addNumber(value: number | bigint): void {
    const { values, width } = this;
    const { view } = values.reserve(width);
    const at = values.position;
    values.position += width;
    if (typeof value === 'bigint') view.setBigInt64(at, value, true);
    else if (this.#kind === 'double') view.setFloat64(at, value, true);
    else if (this.#kind === 'float') view.setFloat32(at, value, true);
    else {
      // This takes the low bits of any integer. A boolean overwrites what the next value will.
      view.setInt32(at, value, true);
      if (width === 8) view.setInt32(at + 4, Math.floor(value / 2 ** 32), true);
    }
  }

  #addTicks(milliseconds: number, nanoseconds: number): void {
    const perMs = 1e6 / this.#tick;
    const ticks = milliseconds * perMs + nanoseconds / this.#tick;
    // The margin keeps the product exact too.
    if (Math.abs(ticks) < 2 ** 52) this.#addNumber(ticks);
    else this.#addNumber(BigInt(milliseconds) * BigInt(perMs) + BigInt(nanoseconds / this.#tick));
  }

  #checkNanoseconds(value: Moment): void {
    if (Math.abs(value.epochMilliseconds) < 9e12 || fitsInt64(nanosecondsOf(value))) return;
    throw new Fault(`${this.leaf.place} holds ${describeValue(value)}, which overflows Parquet's nanoseconds.`, {
      hint: "They reach from 1677 to 2262. Use unit: 'us'.",
    });
  }

  #addUuid(text: string): void {
    const { values } = this;
    values.position += values.reserve(16).bytes.write(text.replaceAll('-', ''), values.position, 'hex');
  }

  #addText(text: string): void {
    const { values } = this;
    const { length } = text;
    // A character takes up to three bytes. Room for that many is cheaper than counting, unless the text is long.
    const { bytes, view } = values.reserve(4 + (length < 2 ** 16 ? 3 * length : Buffer.byteLength(text)));
    const start = values.position + 4;
    let bits = length < NATIVE_STRING_LENGTH ? 0 : 128;
    for (let at = 0; at < length && bits < 128; at++) bits |= bytes[start + at] = charCodeAt.call(text, at);
    const size = bits < 128 ? length : bytes.write(text, start);
    if (size !== length && LONE_SURROGATE.test(text)) {
      throw new Fault(`${this.leaf.place} holds half of a surrogate pair, which UTF-8 has no form for.`, {
        hint: 'Cut text between characters, or repair it with toWellFormed().',
      });
    }
    view.setInt32(start - 4, size, true);
    values.position = start + size;
  }

  #addDecimal(text: string): void {
    const { leaf } = this;
    const size = leaf.element.logicalType!.DECIMAL!;
    const unscaled = unscale(text, size);
    if (unscaled === undefined) {
      const room = `${size.precision - size.scale} digits before the point and ${size.scale} after it`;
      throw new Fault(`${leaf.place} has room for ${room}, but holds ${quoted(text)}.`, {
        hint: `Round it first, or give it room with the option decimals: { ${quoted(leaf.key)}: { precision, scale } }.`,
      });
    }
    this.#addUnits(unscaled);
  }

  #addUnits(unscaled: number | bigint): void {
    const { values, width } = this;
    if (width <= 8) return this.#addNumber(width === 4 ? Number(unscaled) : unscaled);
    const { bytes } = values.reserve(width);
    const start = values.position;
    // Big-endian, in two's complement.
    let rest = unscaled;
    for (let at = (values.position += width) - 1; at >= start; at--) {
      bytes[at] = typeof rest === 'bigint' ? Number(rest & 255n) : rest;
      rest = typeof rest === 'bigint' ? rest >> 8n : Math.floor(rest / 256);
    }
  }
}
