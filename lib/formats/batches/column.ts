import { END_TIME, FIRST_TIME } from '../../schema/calendar';
import { valueAt } from '../../schema/column-values';
import { type Column, hasTextColumn, hasValueColumn, NUMBER_ARRAYS, type NumberArray } from '../../schema/columns';
import { formatOf, isMomentType, UNIT_NANOSECONDS } from '../../schema/exact-fields';
import type { Field, Fields, MomentType, NumericType } from '../../schema/field';
import { INTEGER_MAX, type Notation } from '../../schema/numbers';
import { setOwn } from '../../schema/plain-object';
import { type Decimal, POWERS_OF_TEN } from '../../schema/values/decimal';
import type { Moment } from '../../schema/values/temporal';
import type { Workspace } from './workspace';

// The states of a cell. One that is `UNUSUAL` waits for the general parser.
const [PLAIN, NULL, UNUSUAL] = [0, 1, 2];
/** Decimals of this many digits differ as doubles too. */
const DOUBLE_DIGITS = 15;
const [COLON, POINT, COMMA, ZERO] = Buffer.from(':.,0');
const DATE_LENGTH = 'YYYY-MM-DD'.length;

/** The general parser of a cell. It throws for a bad one. */
export type CellReader = (bytes: Buffer, start: number, end: number) => unknown;

/**
 * The cells of one field in a batch. A format's scanner fills in `starts`, `ends` and `states`, which are addresses in
 * the workspace; `parse` checks the cells and makes their values; and `toColumn` hands those on.
 */
export class CellColumn {
  readonly starts: number;
  readonly ends: number;
  readonly states: number;
  readonly #values: number;
  /** Of a nested row. */
  readonly members: ReadonlyMap<string, CellColumn>;
  /** Set by a scanner that finds the items of an array itself. The range of a cell is then one of rows in this. */
  items: CellColumn | undefined;
  readonly #space: Workspace;
  readonly #capacity: number;
  readonly #nanoseconds: Int32Array | undefined;
  readonly #wide = new Map<number, Decimal>();
  /** By row, the arrays, maps and bytes that the general parser made. */
  #made: unknown[] = [];
  #hasAddedText = false;
  #views: { starts: Int32Array; ends: Int32Array; states: Uint8Array; values: NumberArray } | undefined;

  constructor(
    space: Workspace,
    readonly field: Field,
    capacity: number,
  ) {
    this.#space = space;
    this.#capacity = capacity;
    this.starts = space.allocate(capacity * 4);
    this.ends = space.allocate(capacity * 4);
    this.states = space.allocate(capacity);
    this.#values = space.allocate(capacity * 8);
    if (field.type.kind === 'time' || field.type.kind === 'timestamp') this.#nanoseconds = new Int32Array(capacity);
    const members = Object.entries(field.type.kind === 'row' ? field.type.fields : {});
    this.members = new Map(members.map(([name, member]) => [name, new CellColumn(space, member, capacity)]));
  }

  /** Makes every cell null, in nested columns too. */
  clear(): void {
    this.#space.bytes.fill(NULL, this.states, this.states + this.#capacity);
    if (this.#made.length > 0) this.#made = [];
    this.#nanoseconds?.fill(0);
    this.#wide.clear();
    this.#hasAddedText = false;
    for (const member of this.members.values()) member.clear();
    this.items?.clear();
  }

  /** Parses `count` cells. The record of a bad one, which is among the first `records`, is left out of the batch. */
  parse(count: number, records: number, notation: Notation, read: CellReader): void {
    if (count === 0) return;
    const { cells, input } = this.#space;
    const { starts, ends, states } = this.#arrays();
    if (!this.#parseUsual(count, notation)) {
      for (let row = 0; row < count; row++) if (states[row] === PLAIN) states[row] = UNUSUAL;
    }
    for (let row = 0; (row = cells.find(this.states, row, count, UNUSUAL)) < count; row++) {
      const start = starts[row];
      try {
        this.#store(row, read(input, start, ends[row]));
      } catch {
        // Reading the whole record again finds its first fault.
        states[row] = NULL;
        this.#space.leaveOut(start, records);
      }
    }
  }

  /** `wanted` is the field, or a row with only some of its members. */
  toColumn(wanted: Field, count: number, text: BatchText): Column {
    const { type, isNullable } = wanted;
    const { cells } = this.#space;
    const { starts, ends, states } = this.#arrays();
    const nulls = isNullable && cells.find(this.states, 0, count, NULL) < count ? states : undefined;
    if (type.kind === 'row') return { nulls, columns: toColumns(this.members, type.fields, count, text) };
    if (hasValueColumn(type)) return { nulls, valueAt: this.#getter(text) };
    if (!hasTextColumn(type)) return this.#numbers(nulls);
    const isAscii =
      !this.#hasAddedText && (text.isAscii || cells.isAscii(this.starts, this.ends, this.states, count) === 1);
    return { nulls, ids: undefined, texts: { count, bytes: text.bytes, starts, ends, isAscii } };
  }

  #numbers(nulls?: Uint8Array): Column {
    return { nulls, values: this.#arrays().values as Float64Array, nanoseconds: this.#nanoseconds, wide: this.#wide };
  }

  /** Returns false if the field has no usual spelling. */
  #parseUsual(count: number, { dateFormat, decimalComma, thousandsSeparator }: Notation): boolean {
    const { type } = this.field;
    const { cells } = this.#space;
    const column = [this.starts, this.ends, this.states, this.#values, count] as const;
    const mark = (decimalComma ? ',' : '.').charCodeAt(0);
    switch (type.kind) {
      case 'string':
        return true;
      case 'array':
        return isListOfStrings(this.field);
      case 'row':
      case 'map':
      case 'time':
      case 'uuid':
      case 'uint64':
      case 'bytes':
        return false;
      case 'boolean':
        cells.booleans(...column);
        return true;
      case 'datetime':
      case 'date':
      case 'timestamp':
        if (formatOf(type, dateFormat) !== undefined) return false;
        cells.dates(...column);
        if (type.kind !== 'datetime') this.#checkMoments(count, type);
        return true;
      case 'numeric':
        cells.numbers(...column, 2, 0, mark);
        this.#toUnits(count, type);
        return true;
      case 'decimal':
        if (decimalComma || thousandsSeparator) return false;
        cells.numbers(...column, 3, 0, mark);
        return true;
      case 'float':
      case 'double':
      case 'int64':
        cells.numbers(...column, type.kind === 'int64' ? 1 : 2, 0, mark);
        return true;
      default:
        cells.numbers(...column, 0, INTEGER_MAX[type.kind], mark);
        return true;
    }
  }

  /** Turns doubles into the units of decimals, where their text is short enough for that to be exact. */
  #toUnits(count: number, { precision, scale }: NumericType): void {
    const { starts, ends, states } = this.#arrays();
    const values = this.#arrays().values as Float64Array;
    const [factor, limit] = [POWERS_OF_TEN[scale], POWERS_OF_TEN[Math.min(precision, DOUBLE_DIGITS)]];
    for (let row = 0; row < count; row++) {
      if (states[row] !== PLAIN) continue;
      const units = Math.round(values[row] * factor);
      const isExact = ends[row] - starts[row] <= DOUBLE_DIGITS && units / factor === values[row];
      if (isExact && Math.abs(units) < limit) values[row] = units + 0;
      else states[row] = UNUSUAL;
    }
  }

  /** Finds what the kernel passes over: a time in a date, digits past the millisecond, and a zone. */
  #checkMoments(count: number, type: MomentType): void {
    const { starts, ends, states, values } = this.#arrays();
    const { input } = this.#space;
    const tick = type.kind === 'date' ? 0 : UNIT_NANOSECONDS[type.unit];
    for (let row = 0; row < count; row++) {
      const end = ends[row];
      let at = starts[row] + DATE_LENGTH;
      if (states[row] !== PLAIN || at === end) continue;
      at += input[at + 6] === COLON && at + 6 < end ? 9 : 6;
      let nanoseconds = 0;
      if (at < end && (input[at] === POINT || input[at] === COMMA)) {
        for (let weight = 1e8; ++at < end && input[at] >= ZERO && input[at] <= ZERO + 9; weight /= 10) {
          if (weight < 1e6) nanoseconds += (input[at] - ZERO) * weight;
          if (weight < 1) nanoseconds = NaN;
        }
      }
      const fitsZone =
        at === end || (type.kind !== 'date' && type.utc && values[row] >= FIRST_TIME && values[row] < END_TIME);
      if (tick > 0 && fitsZone && nanoseconds % tick === 0) this.#nanoseconds![row] = nanoseconds;
      else states[row] = UNUSUAL;
    }
  }

  #store(row: number, value: unknown): void {
    const { states, values } = this.#arrays();
    const { type } = this.field;
    const { kind } = type;
    states[row] = value === null ? NULL : PLAIN;
    if (value === null) return;
    if (typeof value === 'string') {
      this.#space.addText(value, this.starts + row * 4, this.ends + row * 4);
      this.#hasAddedText = true;
    } else if (kind === 'row') {
      for (const [name, member] of this.members) member.#store(row, (value as Record<string, unknown>)[name]);
    } else if (kind === 'numeric') {
      const { units } = value as Decimal;
      values[row] = typeof units === 'number' ? units : NaN;
      if (typeof units !== 'number') this.#wide.set(row, value as Decimal);
    } else if (isMomentType(type)) {
      values[row] = (value as Moment).epochMilliseconds;
      if (this.#nanoseconds) this.#nanoseconds[row] = (value as Moment).extraNanoseconds;
    } else if (hasValueColumn(type)) this.#made[row] = value;
    else values[row] = typeof value === 'bigint' ? value : Number(value);
  }

  /** Makes the value of a cell that is not null. */
  #getter(text: BatchText): (row: number) => unknown {
    const { type } = this.field;
    const { starts, ends } = this.#arrays();
    const made = this.#made;
    switch (type.kind) {
      case 'string':
      case 'decimal':
      case 'uuid':
        return (row) => text.slice(starts[row], ends[row]);
      case 'map':
      case 'bytes':
        return (row) => made[row];
      case 'row': {
        const members = [...this.members].map(([name, member]) => ({ name, get: member.#nullableGetter(text) }));
        return (row) => {
          const value = {};
          for (const { name, get } of members) setOwn(value, name, get(row));
          return value;
        };
      }
      case 'array': {
        if (!this.items) {
          return (row) =>
            made[row] ?? (starts[row] === ends[row] ? [] : text.slice(starts[row], ends[row]).split(type.separator!));
        }
        const get = this.items.#nullableGetter(text);
        return (row) => {
          const items = new Array<unknown>(ends[row] - starts[row]);
          for (let at = 0; at < items.length; at++) items[at] = get(starts[row] + at);
          return items;
        };
      }
      default: {
        const column = this.#numbers();
        return (row) => valueAt(this.field, column, row);
      }
    }
  }

  #nullableGetter(text: BatchText): (row: number) => unknown {
    const get = this.#getter(text);
    const { states } = this.#arrays();
    return this.field.isNullable ? (row): unknown => (states[row] === NULL ? null : get(row)) : get;
  }

  /** Made on first use, when the memory has its final size. */
  #arrays(): { starts: Int32Array; ends: Int32Array; states: Uint8Array; values: NumberArray } {
    if (this.#views) return this.#views;
    const buffer = this.#space.bytes.buffer as ArrayBuffer;
    const Values = NUMBER_ARRAYS[this.field.type.kind] ?? Float64Array;
    return (this.#views = {
      starts: new Int32Array(buffer, this.starts, this.#capacity),
      ends: new Int32Array(buffer, this.ends, this.#capacity),
      states: new Uint8Array(buffer, this.states, this.#capacity),
      values: new Values(buffer, this.#values, this.#capacity),
    });
  }
}

/** The text of one batch. */
export class BatchText {
  #latin1: string | undefined;

  constructor(
    readonly bytes: Buffer,
    readonly isAscii: boolean,
  ) {}

  slice(start: number, end: number): string {
    const { bytes } = this;
    if (!this.isAscii)
      for (let at = start; at < end; at++) if (bytes[at] > 127) return bytes.toString('utf8', start, end);
    // Slicing one string is several times faster than decoding each range.
    return (this.#latin1 ??= bytes.toString('latin1')).slice(start, end);
  }
}

export function toColumns(
  all: ReadonlyMap<string, CellColumn>,
  wanted: Fields,
  count: number,
  text: BatchText,
): Column[] {
  return Object.entries(wanted).map(([name, field]) => all.get(name)!.toColumn(field, count, text));
}

/** Such a cell cannot be bad, so it stays text until its value is asked for. */
export function isListOfStrings({ type }: Field): boolean {
  return (
    type.kind === 'array' && type.separator !== undefined && type.item.type.kind === 'string' && !type.item.isNullable
  );
}

/** How many columns these fields need, nested ones included. */
export function countColumns(fields: readonly Field[]): number {
  const nested = ({ type }: Field): Field[] =>
    type.kind === 'row' ? Object.values(type.fields) : type.kind === 'array' ? [type.item] : [];
  return fields.reduce((sum, field) => sum + 1 + countColumns(nested(field)), 0);
}
