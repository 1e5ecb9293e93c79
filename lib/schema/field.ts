import { PipelineError } from '../base/errors';
import { checkDateFormat } from './date-format';

export type IntegerKind = 'byte' | 'int16' | 'int32';

/** What a field holds. */
export type FieldType =
  | { readonly kind: IntegerKind | 'int64' | 'decimal' | 'float' | 'double' | 'string' | 'boolean' | 'bytes' }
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

function array<T>(item: Field<T>, options: { readonly separator?: string } = {}): Field<T[]> {
  const { separator } = options;
  if (!isField(item)) throw new PipelineError('field.array() takes the field of its items, such as field.string().');
  if (separator !== undefined) {
    if (typeof separator !== 'string' || separator === '') {
      throw new PipelineError('The separator of field.array() must be text that is not empty.');
    }
    if (item.type.kind === 'array' || item.type.kind === 'row') {
      throw new PipelineError('A list of arrays or rows cannot have a separator. Without one, its cell holds JSON.');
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
  /** An exact number, as a string such as `'-12.50'`. */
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
  /** A list. A CSV cell holds it as JSON, or as `Action,Drama` if it has a `separator`. */
  array,
  /** A nested row. A CSV cell holds it as JSON. */
  row,
} as const;
