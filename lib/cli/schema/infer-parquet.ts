import { defineSource } from '../../connectors/custom/define-source';
import { findInputs, withInput, type Input } from '../../connectors/files/parquet/input';
import { parquet } from '../../connectors/files/parquet/parquet';
import { tableSettings } from '../../formats/options';
import { isEntry } from '../../formats/parquet/reading/binding';
import type { Column } from '../../formats/parquet/reading/columns';
import { readFooter } from '../../formats/parquet/reading/footer';
import { exactType, storedType } from '../../formats/parquet/reading/stored-type';
import { Field, isNested } from '../../schema/field';
import { schema } from '../../schema/schema';
import { fieldsOf, type Guess, type Inference, type Request } from './inference';
import { orElse, readRecords } from './records';

const INT96_NOTE = 'The file names no zone. If Spark wrote it, these are instants: set utc: true.';
const NANOSECONDS = { kind: 'timestamp', unit: 'ns', utc: false } as const;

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
  const old = guesses.filter(({ note }) => note === INT96_NOTE);
  if (old.length === 0) return inference;
  const inMicroseconds = readRecords(parquet(path, { schema: schema(fieldsOf(old)) }), rows, () => {});
  const finer = guesses.map((guess) =>
    old.includes(guess) ? { ...guess, field: new Field(NANOSECONDS, guess.field!.isNullable) } : guess,
  );
  return orElse(
    inMicroseconds.then(() => inference),
    async () => ({ ...inference, guesses: finer }),
  );
}

function guessesOf(columns: readonly Column[]): Guess[] {
  return columns.map((column) => ({
    column: column.name,
    field: fieldOf(column),
    note: column.kind === 'leaf' && column.element.type === 'INT96' ? INT96_NOTE : undefined,
  }));
}

function fieldOf(column: Column): Field {
  return new Field(typeOf(column), column.isOptional);
}

function typeOf(column: Column): Field['type'] {
  if (column.kind === 'leaf') return exactType(storedType(column.element));
  if (column.kind === 'struct') return { kind: 'row', fields: fieldsOf(guessesOf(column.members)) };
  const [key, value] = column.isMap && isEntry(column.item) ? column.item.members.map(fieldOf) : [];
  if (key && !isNested(key.type)) return { kind: 'map', key: new Field(key.type), value };
  return { kind: 'array', item: fieldOf(column.item) };
}
