import { defineSource } from '../../connectors/custom/define-source';
import { findInputs, withInput, type Input } from '../../connectors/files/parquet/input';
import { parquet } from '../../connectors/files/parquet/parquet';
import { tableSettings } from '../../formats/options';
import { isBlank, isEntry } from '../../formats/parquet/reading/binding';
import type { Column } from '../../formats/parquet/reading/columns';
import { type Footer, readFooter } from '../../formats/parquet/reading/footer';
import { exactType, storedType } from '../../formats/parquet/reading/stored-type';
import { Field, type Fields, isNested } from '../../schema/field';
import { schema } from '../../schema/schema';
import { Blank, unifyFiles } from '../../schema/unify';
import { byColumn, fieldsOf, type Guess, type Inference, type Request } from './inference';
import { orElse, readRecords } from './records';

const INT96_NOTE = 'The file names no zone. If Spark wrote it, these are instants: set utc: true.';
const NANOSECONDS = { kind: 'timestamp', unit: 'ns', utc: false } as const;

/** The file declares its types, and which columns may be null. */
export async function inferParquet({ files, rows }: Request): Promise<Inference> {
  const notes = new Map<string, string | undefined>();
  const columns = defineSource<[file: string, Fields], Input>({
    name: 'columns',
    split: async (context) =>
      (await findInputs(tableSettings(files, {}), context)).map(([restriction]) => ({ restriction })),
    async read(input, context) {
      const footer = await withInput(input, context.files, readFooter);
      const own = guessesOf(footer.columns.members, footer);
      for (const { column, note } of own) notes.set(column, notes.get(column) ?? note);
      return [[input.name, byColumn(own)]];
    },
  });
  const byFile: [file: string, Fields][] = [];
  await readRecords(columns, Infinity, (file) => byFile.push(file));
  const all = unifyFiles(byFile);
  const guesses = [...notes].map(([column, note]): Guess => ({ column, field: all[column], note }));
  const inference: Inference = { format: 'parquet', guesses, options: {}, notes: [] };
  const old = guesses.filter(({ note }) => note === INT96_NOTE);
  if (old.length === 0) return inference;
  const inMicroseconds = readRecords(parquet(files, { schema: schema(fieldsOf(old)) }), rows, () => {});
  const finer = guesses.map((guess) =>
    old.includes(guess) ? { ...guess, field: new Field(NANOSECONDS, guess.field!.isNullable) } : guess,
  );
  return orElse(
    inMicroseconds.then(() => inference),
    async () => ({ ...inference, guesses: finer }),
  );
}

function guessesOf(columns: readonly Column[], footer: Footer): Guess[] {
  return columns.map((column) => ({
    column: column.name,
    field: fieldOf(column, footer),
    note: column.kind === 'leaf' && column.element.type === 'INT96' ? INT96_NOTE : undefined,
  }));
}

function fieldOf(column: Column, footer: Footer): Field {
  const type = typeOf(column, footer);
  return isBlank(column, footer) ? new Blank(type) : new Field(type, column.isOptional);
}

function typeOf(column: Column, footer: Footer): Field['type'] {
  if (column.kind === 'leaf') return exactType(storedType(column.element));
  if (column.kind === 'struct') return { kind: 'row', fields: fieldsOf(guessesOf(column.members, footer)) };
  const [key, value] =
    column.isMap && isEntry(column.item) ? column.item.members.map((member) => fieldOf(member, footer)) : [];
  if (key && !isNested(key.type)) return { kind: 'map', key: new Field(key.type), value };
  return { kind: 'array', item: fieldOf(column.item, footer) };
}
