import { PipelineError } from '../base/errors';
import { checkDateFormat } from './date-format';
import type { IntegerKind } from './numbers';
import type { Decimal } from './values/decimal';
import type { Instant, PlainDate, PlainDateTime, PlainTime } from './values/temporal';

export type TimeUnit = 'ms' | 'us' | 'ns';

export interface NumericType {
  readonly kind: 'numeric';
  readonly precision: number;
  readonly scale: number;
}

export type MomentType =
  | { readonly kind: 'date'; readonly format?: string }
  | { readonly kind: 'time'; readonly unit: TimeUnit; readonly utc: boolean }
  | { readonly kind: 'timestamp'; readonly unit: TimeUnit; readonly utc: boolean; readonly format?: string };

/** What a field holds. */
export type FieldType =
  | { readonly kind: IntegerKind | 'int64' | 'decimal' | 'float' | 'double' | 'string' | 'boolean' | 'bytes' }
  | { readonly kind: 'uint64' | 'uuid' }
  | NumericType
  | MomentType
  | { readonly kind: 'map'; readonly key: Field; readonly value: Field }
  | { readonly kind: 'datetime'; readonly format?: string }
  | { readonly kind: 'array'; readonly item: Field; readonly separator?: string }
  | { readonly kind: 'row'; readonly fields: Fields };

export type Fields = Readonly<Record<string, Field>>;

/** The names and types of a row's fields. Make one with `schema`. */
export interface Schema<out Row = unknown> {
  readonly kind: 'millrace.schema';
  readonly fields: Fields;
  /** Only for the compiler: it is never set. */
  readonly rowType?: readonly [Row];
}

/** The row that has these fields. The `& {}` makes editors print it flat. */
export type RowWith<F extends Fields> = {
  -readonly [Name in keyof F]: F[Name] extends Field<infer T> ? T : never;
} & {};

/** One field of a schema, whose values are `T`. Make one with `field`. */
export class Field<out T = unknown> {
  /** Only for the compiler: it is never set. */
  declare readonly valueType?: readonly [T];

  constructor(
    readonly type: FieldType,
    readonly isNullable: boolean = false,
    /** The field's name in files, if that differs from its name in rows. */
    readonly column: string | undefined = undefined,
  ) {}

  /** The same field, which may also be `null`. */
  nullable(): Field<T | null> {
    return new Field(this.type, true, this.column);
  }

  /** The same field, which files hold under another name: `year: field.int32().from('Release year')`. */
  from(column: string): Field<T> {
    if (typeof column !== 'string') throw new PipelineError('from() takes the name of a column.');
    return new Field(this.type, this.isNullable, column);
  }
}

// By shape, since a process may hold two copies of the package.
function isField(value: unknown): value is Field {
  return typeof (value as Field | undefined)?.isNullable === 'boolean';
}

export function isSchema(value: unknown): value is Schema {
  return (value as Schema | undefined)?.kind === 'millrace.schema';
}

/** Returns a frozen copy of what a user gave as fields, or says what is wrong with it. */
export function checkFields(fields: Fields): Fields {
  const entries = typeof fields === 'object' && fields !== null ? Object.entries(fields) : [];
  if (entries.length === 0) throw new PipelineError('A schema needs at least one field, as in { id: field.int32() }.');
  const columns = new Set<string>();
  for (const [name, value] of entries) {
    if (!isField(value)) throw new PipelineError(`"${name}" in a schema must be a field, such as field.string().`);
    const column = value.column ?? name;
    if (columns.has(column)) throw new PipelineError(`Two fields of a schema use the column "${column}".`);
    columns.add(column);
  }
  return Object.freeze(Object.fromEntries(entries));
}

function datetime(options: { readonly format?: string } = {}): Field<Date> {
  if (options.format !== undefined) checkDateFormat(options.format);
  return new Field({ kind: 'datetime', format: options.format });
}

export const MAX_PRECISION = 1000;

function numeric(options: { readonly precision: number; readonly scale?: number }): Field<Decimal> {
  const { precision, scale = 0 } = optionsOf('numeric', options, ['precision', 'scale']);
  const isWithin = (count: number, most: number): boolean => Number.isInteger(count) && count >= 0 && count <= most;
  if (precision === 0 || !isWithin(precision, MAX_PRECISION) || !isWithin(scale, precision)) {
    throw new PipelineError(
      `field.numeric() takes a precision of 1 to ${MAX_PRECISION} digits, and a scale, which is how many of those ` +
        'follow the point: { precision: 18, scale: 2 }.',
    );
  }
  return new Field({ kind: 'numeric', precision, scale });
}

function date(options?: { readonly format?: string }): Field<PlainDate> {
  const { format } = optionsOf('date', options, ['format']);
  if (format !== undefined) checkDateFormat(format);
  return new Field({ kind: 'date', format });
}

function time(options?: { readonly unit?: TimeUnit; readonly utc?: boolean }): Field<PlainTime> {
  const { unit = 'us', utc = false } = optionsOf('time', options, ['unit', 'utc']);
  return new Field({ kind: 'time', ...checkClock('time', unit, utc) });
}

function timestamp<const Utc extends boolean = true>(options?: {
  readonly unit?: TimeUnit;
  readonly utc?: Utc;
  readonly format?: string;
}): Field<NoInfer<Utc> extends true ? Instant : PlainDateTime> {
  const { unit = 'us', utc = true, format } = optionsOf('timestamp', options, ['unit', 'utc', 'format']);
  if (format !== undefined) checkDateFormat(format);
  return new Field({ kind: 'timestamp', ...checkClock('timestamp', unit, utc), format });
}

function checkClock(kind: string, unit: TimeUnit, utc: boolean): { unit: TimeUnit; utc: boolean } {
  if (!['ms', 'us', 'ns'].includes(unit)) throw new PipelineError(`The unit of field.${kind}() is 'ms', 'us' or 'ns'.`);
  if (typeof utc !== 'boolean') throw new PipelineError(`The option utc of field.${kind}() is true or false.`);
  return { unit, utc };
}

function optionsOf<Options extends object>(kind: string, options: Options | undefined, names: string[]): Options {
  const given = options ?? ({} as Options);
  if (typeof given === 'object' && Object.keys(given).every((name) => names.includes(name))) return given;
  throw new PipelineError(`field.${kind}() takes an object of options: { ${names.join(', ')} }.`);
}

function map<Key, Value>(key: Field<Key>, value: Field<Value>): Field<Map<Key, Value>> {
  if (!isField(key) || !isField(value)) {
    throw new PipelineError('field.map() takes the fields of its keys and its values, such as field.string().');
  }
  if (key.isNullable || isNested(key.type))
    throw new PipelineError("A map's keys cannot be null, arrays, rows or maps.");
  return new Field({ kind: 'map', key, value });
}

export function isNested({ kind }: FieldType): boolean {
  return kind === 'array' || kind === 'row' || kind === 'map';
}

function array<T>(item: Field<T>, options: { readonly separator?: string } = {}): Field<T[]> {
  const { separator } = options;
  if (!isField(item)) throw new PipelineError('field.array() takes the field of its items, such as field.string().');
  if (separator !== undefined) {
    if (typeof separator !== 'string' || separator === '') {
      throw new PipelineError('The separator of field.array() must be text that is not empty.');
    }
    if (isNested(item.type)) {
      throw new PipelineError(
        'A list of arrays, rows or maps cannot have a separator. Without one, its cell holds JSON.',
      );
    }
  }
  return new Field({ kind: 'array', item, separator });
}

function row<Row>(schema: Schema<Row>): Field<Row>;
function row<F extends Fields>(fields: F): Field<RowWith<F>>;
function row(shape: Schema | Fields): Field {
  return new Field({ kind: 'row', fields: isSchema(shape) ? shape.fields : checkFields(shape) });
}

/** The types that a schema's fields can have. */
export const field = {
  /** An integer from -128 to 127. */
  byte: (): Field<number> => new Field({ kind: 'byte' }),
  /** An integer from -32,768 to 32,767. */
  int16: (): Field<number> => new Field({ kind: 'int16' }),
  /** An integer from -2,147,483,648 to 2,147,483,647. */
  int32: (): Field<number> => new Field({ kind: 'int32' }),
  /** A signed 64-bit integer, as a bigint. */
  int64: (): Field<bigint> => new Field({ kind: 'int64' }),
  /** An integer from 0 to 2^64 - 1, as a bigint. */
  uint64: (): Field<bigint> => new Field({ kind: 'uint64' }),
  /** An exact `Decimal` of at most `precision` digits, of which `scale` follow the point. */
  numeric,
  /** An exact number, as a string such as `'-12.50'`. To do arithmetic, use `numeric`. */
  decimal: (): Field<string> => new Field({ kind: 'decimal' }),
  /** A number within the range of a 32-bit float. Text formats do not round it. */
  float: (): Field<number> => new Field({ kind: 'float' }),
  /** Any finite number. */
  double: (): Field<number> => new Field({ kind: 'double' }),
  string: (): Field<string> => new Field({ kind: 'string' }),
  boolean: (): Field<boolean> => new Field({ kind: 'boolean' }),
  /** Bytes, which text formats hold as base64. */
  bytes: (): Field<Uint8Array> => new Field({ kind: 'bytes' }),
  /** An instant, in UTC unless the text names a zone. `format` is a pattern such as `'DD/MM/YYYY'`. */
  datetime,
  /** A day of the calendar, as a `PlainDate`. */
  date,
  /** A time of day, as a `PlainTime`. The unit is `'us'` by default. */
  time,
  /** An `Instant`, or with `utc: false` a `PlainDateTime`, which has no zone. The unit is `'us'` by default. */
  timestamp,
  /** A UUID, as text in lower case with its four hyphens. */
  uuid: (): Field<string> => new Field({ kind: 'uuid' }),
  /** A `Map`. Text formats hold it as a JSON object. */
  map,
  /** A list. A CSV cell holds it as JSON, or as `Action,Drama` if it has a `separator`. */
  array,
  /** A nested row. A CSV cell holds it as JSON. */
  row,
} as const;
