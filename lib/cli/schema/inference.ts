import type { Field, Fields } from '../../schema/field';

export type Format = 'csv' | 'jsonl' | 'parquet';

/** The options of a reader, other than its schema. */
export type ReadOptions = Readonly<Record<string, string | number | boolean | readonly string[] | undefined>>;

/** Some files, and what the user said about them. */
export interface Request {
  readonly path: string;
  /** The files at `path`. */
  readonly files: readonly string[];
  readonly rows: number;
  readonly options: ReadOptions;
}

/** A column or key. It has no field if none could hold its values. */
export interface Guess {
  readonly column: string;
  readonly field: Field | undefined;
  /** What the user should check, as a sentence. */
  readonly note?: string;
}

export interface Inference {
  readonly format: Format;
  readonly guesses: readonly Guess[];
  /** The user's, and those that the file turned out to need. */
  readonly options: ReadOptions;
  readonly notes: readonly string[];
}

/** A name for the `fileColumn` that no file has. */
export const FILE = '\0file';

const IDENTIFIER = /^[\p{ID_Start}_$][\p{ID_Continue}$]*$/u;

/** `Release year` as `releaseYear`, or the fallback if the text has no letter or digit. */
export function camelCase(text: string, fallback: string): string {
  const words = text.normalize().match(/[\p{L}\p{Nd}][\p{L}\p{Nd}\p{Mn}\p{Mc}]*/gu) ?? [];
  const cased = words.map((word, index) => {
    const [first, ...rest] = word === word.toUpperCase() ? word.toLowerCase() : word;
    return (index === 0 ? first.toLowerCase() : first.toUpperCase()) + rest.join('');
  });
  const name = cased.join('');
  return [name, name && `_${name}`].find((each) => IDENTIFIER.test(each)) ?? fallback;
}

/** A column keeps its name if code can write it after a dot. */
function propertyNames(columns: readonly string[]): string[] {
  const isUsable = (column: string): boolean => IDENTIFIER.test(column) && column !== '__proto__';
  const taken = new Set(columns.filter(isUsable));
  return columns.map((column, index) => {
    if (isUsable(column)) return column;
    return unique(camelCase(column, `column${index + 1}`), taken);
  });
}

/** The name, with a number if it is taken. It is taken afterwards. */
export function unique(wanted: string, taken: Set<string>): string {
  let name = wanted;
  for (let number = 2; taken.has(name); number++) name = `${wanted}${number}`;
  taken.add(name);
  return name;
}

export function fieldsOf(guesses: readonly Guess[]): Fields {
  const names = propertyNames(guesses.map(({ column }) => column));
  const entries = guesses.flatMap(({ column, field }, index): [string, Field][] =>
    field ? [[names[index], names[index] === column ? field : field.from(column)]] : [],
  );
  return Object.fromEntries(entries);
}

/** The fields under the names that the file has for them. */
export function byColumn(guesses: readonly Guess[]): Fields {
  return Object.fromEntries(guesses.flatMap(({ column, field }) => (field ? [[column, field]] : [])));
}
