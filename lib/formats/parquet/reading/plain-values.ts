import { isAscii, isUtf8 } from 'node:buffer';
import { NUMBER_ARRAYS, type NumberArrayType } from '../../../schema/columns';
import { UNIT_NANOSECONDS } from '../../../schema/exact-fields';
import { type Decimal, isDecimal } from '../../../schema/values/decimal';
import type { Moment } from '../../../schema/values/temporal';
import { Region } from '../arena';
import { signedInteger } from '../decimals';
import { widthOf } from '../metadata';
import type { LeafBinding } from './binding';
import { type Bulk, Misfit } from './conversion';
import type { ReadArena } from './kernels';

const JULIAN_DAY_OF_1970 = 2_440_588n;
const DAY_NANOS = 86_400_000_000_000n;
/** The digits of an int64, a zero, a point and a sign. */
const DECIMAL_TEXT_BYTES = 22;

/** One plain value as a conversion takes it: a bigint if it is whole, and otherwise a number or its bytes. */
export function storedValue(leaf: LeafBinding, bytes: Buffer, start: number, end: number): number | bigint | Buffer {
  const { stored } = leaf;
  const isUnsigned = stored.kind === 'integer' && !stored.isSigned;
  switch (leaf.column.element.type) {
    case 'BOOLEAN':
      return bytes[start];
    case 'INT32':
      return BigInt(isUnsigned ? bytes.readUInt32LE(start) : bytes.readInt32LE(start));
    case 'INT64':
      return isUnsigned ? bytes.readBigUInt64LE(start) : bytes.readBigInt64LE(start);
    case 'INT96':
      return (BigInt(bytes.readInt32LE(start + 8)) - JULIAN_DAY_OF_1970) * DAY_NANOS + bytes.readBigUInt64LE(start);
    case 'FLOAT':
      return bytes.readFloatLE(start);
    case 'DOUBLE':
      return bytes.readDoubleLE(start);
    default:
      return stored.kind === 'decimal' ? signedInteger(bytes.subarray(start, end)) : bytes.subarray(start, end);
  }
}

/** Converts plain values, those of a page or of a dictionary, to the form of their field's column. */
export class PlainValues {
  /** Undefined for text and bytes, which are ranges of the arena. */
  readonly arrayType: NumberArrayType | undefined;
  readonly numbers: Region;
  /** Set for times and timestamps. */
  readonly nanoseconds: Region | undefined;
  readonly starts: Region;
  readonly ends: Region;
  isAscii = false;
  misfits: Map<number, Misfit> | undefined;
  wide: Map<number, Decimal> | undefined;
  readonly #arena: ReadArena;
  readonly #leaf: LeafBinding;
  readonly #width: number;
  readonly #integers: Region;
  readonly #text: Region;

  constructor(arena: ReadArena, leaf: LeafBinding) {
    this.#arena = arena;
    this.#leaf = leaf;
    this.#width = widthOf(leaf.column.element);
    const { type } = leaf.field;
    // Booleans become bytes only at the end.
    this.arrayType = type.kind === 'boolean' ? Int32Array : NUMBER_ARRAYS[type.kind];
    if ('unit' in type && leaf.stored.kind !== 'date') this.nanoseconds = new Region(arena);
    this.numbers = new Region(arena);
    this.starts = new Region(arena);
    this.ends = new Region(arena);
    this.#integers = new Region(arena);
    this.#text = new Region(arena);
  }

  /** Makes room for results, and forgets the last ones. */
  reserve(count: number): void {
    this.misfits = this.wide = undefined;
    this.nanoseconds?.reserve(4 * count);
    this.numbers.reserve(this.arrayType ? count * this.arrayType.BYTES_PER_ELEMENT : 0);
    this.starts.reserve(4 * count);
    this.ends.reserve(4 * count);
  }

  /** Returns the address after the values. */
  convert(at: number, end: number, count: number): number {
    const next = this.#locate(at, end, count);
    const { bulk } = this.#leaf.conversion;
    if (!bulk || !this.#convertAll(bulk, at, next, count)) this.#convertEach(at, count);
    return next;
  }

  #locate(at: number, end: number, count: number): number {
    const { type } = this.#leaf.column.element;
    const width = this.#width;
    const next =
      type === 'BYTE_ARRAY'
        ? this.#arena.kernels.splitBytes(at, end, count, this.starts.address, this.ends.address)
        : at + count * width;
    if (!(next >= at && next <= end)) throw new Error('a page ends before its values do');
    if (type === 'FIXED_LEN_BYTE_ARRAY') {
      const { ints } = this.#arena;
      const starts = this.starts.address >> 2;
      const ends = this.ends.address >> 2;
      for (let index = 0; index < count; index++)
        ints[ends + index] = (ints[starts + index] = at + index * width) + width;
    }
    return next;
  }

  /** Returns false if some value needs a closer look. */
  #convertAll(bulk: Bulk, at: number, end: number, count: number): boolean {
    const arena = this.#arena;
    const to = this.numbers.address;
    switch (bulk.kind) {
      case 'bytes':
        return true;
      case 'text': {
        const bytes = arena.bytes.subarray(at, end);
        // Only byte arrays have zeros between them, which keep a character from spanning two.
        return (this.isAscii = isAscii(bytes)) || (this.#width === 0 && isUtf8(bytes));
      }
      case 'copy':
        if (this.#width !== this.arrayType!.BYTES_PER_ELEMENT) return false;
        arena.bytes.copyWithin(to, at, end);
        return true;
      case 'floats':
        arena.kernels.fromFloats(at, count, to);
        return true;
      case 'decimalText': {
        const integers = this.#toIntegers(at, count, false);
        if (!integers) return false;
        const size = DECIMAL_TEXT_BYTES + Math.max(0, bulk.scale - 19);
        const slots = this.#text.reserve(count * size);
        arena.kernels.toDecimals(integers, count, bulk.scale, slots, size, this.starts.address, this.ends.address);
        return (this.isAscii = true);
      }
      case 'integers': {
        const { divisor = 1n, isExact = false, times = 1, over = 1 } = bulk;
        let integers = this.#toIntegers(at, count, isExact);
        if (!integers) return false;
        if (this.nanoseconds && !this.#keepNanoseconds(at, integers, count, divisor, bulk.tick!)) return false;
        if (divisor > 1n && !arena.kernels.divideDown(integers, count, divisor, isExact, (integers = to))) return false;
        if (this.arrayType === Int32Array) arena.kernels.toInt32(integers, count, to);
        else if (this.arrayType === Float64Array) arena.kernels.toDoubles(integers, count, times, over, to);
        else arena.bytes.copyWithin(to, integers, integers + 8 * count);
        return true;
      }
    }
  }

  /** Returns false if some value is finer than its field. */
  #keepNanoseconds(at: number, integers: number, count: number, divisor: bigint, tick: number): boolean {
    const { bytes, ints, kernels } = this.#arena;
    const { field, stored } = this.#leaf;
    const first = this.nanoseconds!.address >> 2;
    if (stored.kind !== 'int96') kernels.keepRests(integers, count, divisor, tick, this.nanoseconds!.address);
    else {
      for (let index = 0; index < count; index++, at += 12) {
        ints[first + index] = (bytes.readUInt32LE(at + 4) * 2 ** 32 + bytes.readUInt32LE(at)) % 1e6;
      }
    }
    const step = 'unit' in field.type ? UNIT_NANOSECONDS[field.type.unit] : 1;
    return step <= tick || ints.subarray(first, first + count).every((nanoseconds) => nanoseconds % step === 0);
  }

  /** Returns the address of the values as int64, or 0 if one is outside the conversion's range. */
  #toIntegers(at: number, count: number, isExact: boolean): number {
    const { stored, column, conversion } = this.#leaf;
    const { type } = column.element;
    const to = type === 'INT64' ? at : this.#integers.reserve(8 * count);
    const { kernels } = this.#arena;
    if (type === 'INT32') kernels.fromInt32(at, count, stored.kind !== 'integer' || stored.isSigned, to);
    else if (type === 'INT96') {
      if (!kernels.fromInt96(at, count, isExact, to)) return 0;
    } else if (type !== 'INT64' && !kernels.fromBigEndian(this.starts.address, this.ends.address, count, to)) return 0;
    return kernels.areWithin(to, count, conversion.range![0], conversion.range![1]) && to;
  }

  /** Sets aside what the number of a decimal or a time leaves out. */
  #asNumber(value: unknown, index: number): unknown {
    if (this.nanoseconds) {
      this.#arena.ints[(this.nanoseconds.address >> 2) + index] = (value as Moment).extraNanoseconds;
      return (value as Moment).epochMilliseconds;
    }
    if (!isDecimal(value)) return value;
    (this.wide ??= new Map()).set(index, value);
    return NaN;
  }

  #convertEach(at: number, count: number): void {
    const arena = this.#arena;
    const width = this.#width;
    const starts = this.starts.address >> 2;
    const ends = this.ends.address >> 2;
    const values: unknown[] = [];
    for (let index = 0; index < count; index++) {
      const start = width > 0 ? at + index * width : arena.ints[starts + index];
      const end = width > 0 ? start + width : arena.ints[ends + index];
      const value = this.#leaf.conversion.convert(storedValue(this.#leaf, arena.bytes, start, end) as never);
      if (value instanceof Misfit) (this.misfits ??= new Map()).set(index, value);
      values.push(value instanceof Misfit ? '' : this.#asNumber(value, index));
    }
    if (this.arrayType) {
      // Either kind of array takes the empty string as 0.
      new this.arrayType(arena.bytes.buffer as ArrayBuffer, this.numbers.address, count).set(values as never);
      return;
    }
    const text = values.join('');
    const size = Buffer.byteLength(text);
    let to = this.#text.reserve(size);
    arena.bytes.write(text, to);
    this.isAscii = size === text.length;
    (values as string[]).forEach((value, index) => {
      arena.ints[starts + index] = to;
      arena.ints[ends + index] = to += this.isAscii ? value.length : Buffer.byteLength(value);
    });
  }
}
