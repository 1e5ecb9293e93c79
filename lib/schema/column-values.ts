import {
  type Column,
  type DecimalColumn,
  type MomentColumn,
  type NumberColumn,
  type RowColumn,
  TEXT_SLACK,
  type TextColumn,
  type ValueColumn,
} from './columns';
import { exactKindOf } from './exact-fields';
import type { Field, Fields } from './field';
import { Decimal } from './values/decimal';
import { moment, type Moment } from './values/temporal';

/** The general way from columns to a row, which generated code is compared with. */
export function rowAt(fields: Fields, columns: readonly Column[], row: number): Record<string, unknown> {
  return Object.fromEntries(
    Object.entries(fields).map(([name, field], at) => [name, valueAt(field, columns[at], row)]),
  );
}

export function valueAt({ type }: Field, column: Column, row: number): unknown {
  if (column.nulls?.[row]) return null;
  switch (type.kind) {
    case 'string':
    case 'uuid':
    case 'decimal': {
      const { texts, ids } = column as TextColumn;
      const at = ids ? ids[row] : row;
      return (texts.bytes as Buffer).toString('utf8', texts.starts[at], texts.ends[at]);
    }
    case 'row':
      return rowAt(type.fields, (column as RowColumn).columns, row);
    case 'array':
    case 'map':
    case 'bytes':
      return (column as ValueColumn).valueAt(row);
    case 'datetime':
      return new Date((column as NumberColumn<Float64Array>).values[row]);
    case 'numeric': {
      const { values, wide } = column as DecimalColumn;
      return Number.isNaN(values[row]) ? wide!.get(row) : new Decimal(values[row], type.scale);
    }
    case 'date':
    case 'time':
    case 'timestamp': {
      const { values, nanoseconds } = column as MomentColumn;
      return moment(exactKindOf(type)!, values[row], nanoseconds?.[row] ?? 0);
    }
    case 'boolean':
      return (column as NumberColumn).values[row] === 1;
    default:
      return (column as NumberColumn).values[row];
  }
}

const MAX_BATCH_ROWS = 4096;

/** A column in which every row has the same value, or null. `make` gives a new one for each caller of `valueAt`. */
export function constantColumn({ type }: Field, make: () => unknown, rows = MAX_BATCH_ROWS): Column {
  const value = make();
  const nulls = value === null ? new Uint8Array(rows).fill(1) : undefined;
  switch (type.kind) {
    case 'string':
    case 'uuid':
    case 'decimal': {
      const bytes = Buffer.from(((value as string | null) ?? '') + ' '.repeat(TEXT_SLACK));
      const [starts, ends] = [Int32Array.of(0), Int32Array.of(bytes.length - TEXT_SLACK)];
      const isAscii = bytes.every((byte) => byte < 0x80);
      return { nulls, texts: { count: 1, bytes, starts, ends, isAscii }, ids: new Int32Array(rows) };
    }
    case 'row': {
      const member = (name: string) => (): unknown => (make() as Record<string, unknown> | null)?.[name] ?? null;
      const columns = Object.entries(type.fields).map(([name, field]) => constantColumn(field, member(name), rows));
      return { nulls, columns };
    }
    case 'array':
    case 'map':
    case 'bytes':
      return { nulls, valueAt: make };
    case 'numeric': {
      const decimal = (value as Decimal | null)?.round(type.scale) ?? new Decimal(0, 0);
      const values = new Float64Array(rows).fill(typeof decimal.units === 'number' ? decimal.units : NaN);
      return { nulls, values, wide: { get: () => decimal } };
    }
    case 'date':
    case 'time':
    case 'timestamp': {
      const { epochMilliseconds = 0, extraNanoseconds } = (value ?? {}) as Partial<Moment>;
      const nanoseconds = extraNanoseconds ? new Int32Array(rows).fill(extraNanoseconds) : undefined;
      return { nulls, values: new Float64Array(rows).fill(epochMilliseconds), nanoseconds };
    }
    case 'uint64':
      return { nulls, values: new BigUint64Array(rows).fill((value as bigint | null) ?? 0n) };
    case 'byte':
    case 'int16':
    case 'int32':
      return { nulls, values: new Int32Array(rows).fill(Number(value)) };
    case 'float':
    case 'double':
    case 'datetime':
      return { nulls, values: new Float64Array(rows).fill(Number(value)) };
    case 'int64':
      return { nulls, values: new BigInt64Array(rows).fill((value as bigint | null) ?? 0n) };
    case 'boolean':
      return { nulls, values: new Uint8Array(rows).fill(Number(value)) };
  }
}
