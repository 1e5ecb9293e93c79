import { defineSource } from '../../connectors/custom/define-source';
import { findInputs, withInput, type Input } from '../../connectors/files/parquet/input';
import { parquet } from '../../connectors/files/parquet/parquet';
import { tableSettings } from '../../formats/options';
import type { Column } from '../../formats/parquet/reading/columns';
import { readFooter } from '../../formats/parquet/reading/footer';
import { naturalKind, storedType } from '../../formats/parquet/reading/stored-type';
import { Field } from '../../schema/field';
import { schema } from '../../schema/schema';
import { fieldsOf, type Guess, type Inference, type ReadOptions, type Request } from './inference';
import { orElse, readRecords } from './records';

/** The file declares its types, and which columns may be null. */
export async function inferParquet({ path, rows }: Request): Promise<Inference> {
  const guesses: Guess[] = [];
  const columns = defineSource<Guess, Input>({
    name: 'columns',
    split: async (context) =>
      (await findInputs(tableSettings([path], {}), context)).map(([restriction]) => ({ restriction })),
    read: async (input, { files }) => guessesOf((await withInput(input, files, readFooter)).columns.members),
  });
  await readRecords(columns, Infinity, (guess) => guesses.push(guess));
  const inference: Inference = { format: 'parquet', guesses, options: {}, notes: [] };
  const times = guesses.filter(({ field }) => JSON.stringify(field).includes('"kind":"datetime"'));
  if (times.length === 0) return inference;
  const tried = async (options: ReadOptions, notes: readonly string[]): Promise<Inference> => {
    await readRecords(parquet(path, { ...options, schema: schema(fieldsOf(times)) }), rows, () => {});
    return { ...inference, options, notes };
  };
  const note = 'Its times are finer than a Date, and are cut to the millisecond.';
  return orElse(tried({}, []), () => tried({ dropSubMilliseconds: true }, [note]));
}

function guessesOf(columns: readonly Column[]): Guess[] {
  return columns.map((column) => ({ column: column.name, field: new Field(typeOf(column), column.isOptional) }));
}

function typeOf(column: Column): Field['type'] {
  if (column.kind === 'list') return { kind: 'array', item: new Field(typeOf(column.item), column.item.isOptional) };
  if (column.kind === 'struct') return { kind: 'row', fields: fieldsOf(guessesOf(column.members)) };
  const stored = storedType(column.element);
  const outgrowsInt64 = stored.kind === 'integer' && stored.bits === 64 && !stored.isSigned;
  return { kind: outgrowsInt64 ? 'decimal' : naturalKind(stored) };
}
