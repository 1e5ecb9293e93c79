import { checkFields, type Fields, type RowWith } from './field';

/** The names and types of a row's fields. Make one with `schema`. */
export interface Schema<out Row = unknown> {
  readonly kind: 'millrace.schema';
  readonly fields: Fields;
  /** Only for the compiler: it is never set. */
  readonly rowType?: readonly [Row];
}

/** The type of a schema's rows: `type Title = RowOf<typeof Title>`. */
export type RowOf<S extends Schema> = S extends Schema<infer Row> ? Row : never;

/**
 * Describes rows, for reading and writing files.
 *
 * @example
 * const Title = schema({ tconst: field.string(), startYear: field.int32().nullable() });
 */
export function schema<F extends Fields>(fields: F): Schema<RowWith<F>> {
  return Object.freeze({ kind: 'millrace.schema', fields: checkFields(fields) });
}
