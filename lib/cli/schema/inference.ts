import type { Field } from '../../schema/field';

export type Format = 'csv' | 'jsonl' | 'parquet';

/** The options of a reader, other than its schema. */
export type ReadOptions = Readonly<Record<string, string | number | boolean | readonly string[] | undefined>>;

/** A file, and what the user said about it. */
export interface Request {
  readonly path: string;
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
