// The fields that all rows of a file share: its folders' values, its name, and nulls for the columns that it lacks.
import { Fault } from '../../../base/fault';
import type { CompletingOutput } from '../../../formats/validated';
import { type BatchConsumer, rowConsumer } from '../../../plan/batches';
import type { SourceOutput } from '../../../plan/source';
import { constantColumn } from '../../../schema/column-values';
import type { Batch, Bounds, Column } from '../../../schema/columns';
import { Field, type Fields } from '../../../schema/field';
import { canBeEmpty, textParser } from '../../../schema/from-text';
import { mismatch, NULLABLE_HINT } from '../../../schema/mismatch';
import { isPlainObject, setOwn } from '../../../schema/plain-object';

/** As JSON data. */
export interface Constant {
  readonly name: string;
  readonly text: string | null;
  /** Set if no schema has the field. */
  readonly kind?: 'string' | 'int32' | 'int64';
  /** Set if a column of the same name in the file comes first. */
  readonly yields?: boolean;
}

interface Parsed {
  readonly yields: boolean | undefined;
  readonly field: Field;
  /** Each row gets its own, since a step may change it. */
  readonly value: () => unknown;
  readonly column: Column;
}

/** Throws, naming the file, for a value that its field cannot hold. */
export function checkConstants(constants: readonly Constant[], fields: Fields | undefined, file: string): void {
  try {
    for (const constant of constants) valueOf(constant, fieldOf(constant, fields))();
  } catch (error) {
    const { message, hint } = error as Fault;
    // Advice on a format's options does not apply to a folder.
    const advice = hint === NULLABLE_HINT ? hint : 'Rename or remove that folder, or give the field another type.';
    throw new Fault(`Cannot read ${file}: ${message}`, { hint: advice, position: { file }, fatal: true });
  }
}

/** The fields of a schema that these fill. */
export function declaredNames(constants: readonly Constant[] = []): string[] {
  return constants.flatMap(({ name, kind }) => (kind ? [] : name));
}

/** For a filter to judge a file by. */
export function constantBounds(
  constants: readonly Constant[],
  fields: Fields | undefined,
): (name: string) => Bounds | undefined {
  return (name) => {
    const constant = constants.find((each) => each.name === name);
    return constant && boundsOf(parsed(constant, fields, 1));
  };
}

/** Adds the constants to all that a file's reader gives, rows and batches alike. `fields` has their order. */
export function withConstants<T>(
  output: SourceOutput<T>,
  constants: readonly Constant[] | undefined,
  fields: Fields | undefined,
): SourceOutput<T> {
  if (!constants) return output;
  const byName = new Map(constants.map((constant) => [constant.name, parsed(constant, fields)]));
  const names = Object.keys(fields ?? {});
  const emitWhole = output.emit as (row: unknown) => ReturnType<typeof output.emit>;

  function complete(given: unknown): unknown {
    if (typeof given !== 'object' || given === null || !isPlainObject(given)) return given;
    const own = given as Record<string, unknown>;
    const row = fields ? {} : own;
    for (const name of names) if (Object.hasOwn(own, name) || byName.has(name)) setOwn(row, name, own[name]);
    for (const [name, { value, yields }] of byName)
      if (!yields || !Object.hasOwn(own, name)) setOwn(row, name, value());
    return row;
  }

  function batches(own: Fields): BatchConsumer {
    const added = new Map([...byName].filter(([name, { yields }]) => !yields || !Object.hasOwn(own, name)));
    const order = [...new Set([...names, ...Object.keys(own), ...added.keys()])];
    const present = order.filter((name) => added.has(name) || Object.hasOwn(own, name));
    const all = Object.fromEntries(present.map((name) => [name, added.get(name)?.field ?? own[name]]));
    return addingColumns(output.batches?.(all) ?? rowConsumer(all, emitWhole), added);
  }

  const changes: Partial<CompletingOutput> = { emit: (row) => emitWhole(complete(row)), batches, complete, emitWhole };
  return Object.create(output, Object.getOwnPropertyDescriptors(changes)) as SourceOutput<T>;
}

function addingColumns(next: BatchConsumer, added: ReadonlyMap<string, Parsed>): BatchConsumer {
  const wanted = Object.entries(next.fields);
  // A step may use only some members of a row.
  const columns = wanted.map(([name, field]) => {
    const constant = added.get(name);
    return constant && (field.type.kind === 'row' ? constantColumn(field, constant.value) : constant.column);
  });
  const { skipping } = next;
  let completed: Batch | undefined;
  return {
    fields: Object.fromEntries(wanted.filter(([name]) => !added.has(name))),
    emit(batch, from, to): ReturnType<BatchConsumer['emit']> {
      if (batch !== completed) {
        let at = 0;
        // In place, since the reader learns its position from this very batch.
        completed = Object.assign(batch, { columns: columns.map((own) => (own ? { ...own } : batch.columns[at++])) });
      }
      return next.emit(batch, from, to);
    },
    skipping: skipping && {
      fields: skipping.fields,
      trySkip: (rows, inFile) =>
        skipping.trySkip(rows, (name) => (added.has(name) ? boundsOf(added.get(name)!) : inFile(name))),
    },
  };
}

function parsed(constant: Constant, fields: Fields | undefined, rows?: number): Parsed {
  const field = fieldOf(constant, fields);
  const value = valueOf(constant, field);
  return { yields: constant.yields, field, value, column: constantColumn(field, value, rows) };
}

function fieldOf({ name, kind }: Constant, fields: Fields | undefined): Field {
  return kind ? new Field({ kind }, true) : fields![name];
}

/** Older versions of DuckDB write NULL in a folder's name. */
export function meansNull(text: string, field: Field): boolean {
  return !canBeEmpty(field) && (text === '' || text === 'NULL');
}

function valueOf({ name, text }: Constant, field: Field): () => unknown {
  const place = `The partition column ${field.column ?? name}`;
  if (text === null || meansNull(text, field)) {
    if (field.isNullable) return () => null;
    throw mismatch(place, field, 'null', NULLABLE_HINT);
  }
  const parse = textParser(field, { nonFinite: true }, place);
  const first = parse(text);
  return typeof first === 'object' ? (): unknown => parse(text) : (): unknown => first;
}

/** Bounds need not occur, so the blank in a column of nulls serves too. */
function boundsOf({ column, value }: Parsed): Bounds | undefined {
  const text = 'texts' in column ? (value() ?? '') : undefined;
  const bound = 'values' in column ? column.values[0] : text;
  if (typeof bound === 'object' || bound === undefined || Number.isNaN(bound)) return undefined;
  return { min: bound as Bounds['min'], max: bound as Bounds['max'], hasNulls: column.nulls !== undefined };
}
