import { checkFields, type Fields, type RowWith, type Schema } from './field';

export type { Schema };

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
