import type { Column, NumberArray } from '../../schema/columns';
import type { Field, Fields } from '../../schema/field';
import { INTEGER_MAX, type Notation } from '../../schema/numbers';
import { setOwn } from '../../schema/plain-object';
import type { Workspace } from './workspace';

// The states of a cell. One that is `UNUSUAL` waits for the general parser.
const [PLAIN, NULL, UNUSUAL] = [0, 1, 2];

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
  /** By row, the arrays and bytes that the general parser made. */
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
    const members = Object.entries(field.type.kind === 'row' ? field.type.fields : {});
    this.members = new Map(members.map(([name, member]) => [name, new CellColumn(space, member, capacity)]));
  }

  /** Makes every cell null, in nested columns too. */
  clear(): void {
    this.#space.bytes.fill(NULL, this.states, this.states + this.#capacity);
    if (this.#made.length > 0) this.#made = [];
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
    const { starts, ends, states, values } = this.#arrays();
    const nulls = isNullable && cells.find(this.states, 0, count, NULL) < count ? states : undefined;
    if (type.kind === 'row') return { nulls, columns: toColumns(this.members, type.fields, count, text) };
    if (type.kind === 'array' || type.kind === 'bytes') return { nulls, valueAt: this.#getter(text) };
    if (type.kind !== 'string' && type.kind !== 'decimal') return { nulls, values };
    const isAscii =
      !this.#hasAddedText && (text.isAscii || cells.isAscii(this.starts, this.ends, this.states, count) === 1);
    return { nulls, ids: undefined, texts: { count, bytes: text.bytes, starts, ends, isAscii } };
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
      case 'bytes':
        return false;
      case 'boolean':
        cells.booleans(...column);
        return true;
      case 'datetime':
        if ((type.format ?? dateFormat) !== undefined) return false;
        cells.dates(...column);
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

  #store(row: number, value: unknown): void {
    const { states, values } = this.#arrays();
    const { kind } = this.field.type;
    states[row] = value === null ? NULL : PLAIN;
    if (value === null) return;
    if (typeof value === 'string') {
      this.#space.addText(value, this.starts + row * 4, this.ends + row * 4);
      this.#hasAddedText = true;
    } else if (kind === 'row') {
      for (const [name, member] of this.members) member.#store(row, (value as Record<string, unknown>)[name]);
    } else if (kind === 'array' || kind === 'bytes') this.#made[row] = value;
    else values[row] = typeof value === 'bigint' ? value : Number(value);
  }

  /** Makes the value of a cell that is not null. */
  #getter(text: BatchText): (row: number) => unknown {
    const { type } = this.field;
    const { starts, ends, values } = this.#arrays();
    const made = this.#made;
    switch (type.kind) {
      case 'string':
      case 'decimal':
        return (row) => text.slice(starts[row], ends[row]);
      case 'boolean':
        return (row) => values[row] === 1;
      case 'datetime':
        return (row) => new Date(values[row] as number);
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
      default:
        return (row) => values[row];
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
    const { kind } = this.field.type;
    const Values =
      kind in INTEGER_MAX
        ? Int32Array
        : kind === 'int64'
          ? BigInt64Array
          : kind === 'boolean'
            ? Uint8Array
            : Float64Array;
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
