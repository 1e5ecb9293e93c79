import { PipelineError } from '../base/errors';
import { Fault } from '../base/fault';
import { checkOptions, type Rule } from '../formats/options';
import type { Wait } from '../plan/wait';
import { Field, type Fields } from '../schema/field';
import { describeValue } from '../schema/mismatch';
import { scalarParser } from '../schema/scalar-text';
import type { Moment } from '../schema/values/temporal';
import type { ReadContext } from './custom/custom-reader';

/** A field of a schema, as a table holds it. */
export interface Column {
  /** Its name in rows. */
  readonly key: string;
  /** Its name in the table. */
  readonly name: string;
  readonly field: Field;
}

export function columnsOf(fields: Fields): Column[] {
  return Object.entries(fields).map(([key, field]) => ({ key, name: field.column ?? key, field }));
}

export function missingColumn(owner: string, name: string, present: readonly string[]): Fault {
  return new Fault(`${owner} has no column ${JSON.stringify(name)}. It has: ${present.join(', ')}.`, {
    hint: "Change the schema or the table. If the column has another name, say so with .from('name') on its field.",
  });
}

const HALF_CHARACTER = /\p{Surrogate}/u;

/** UTF-8 has no form for half of a surrogate pair, and encoding one would change the text. */
export function refuseHalfCharacters(text: string, place: string): void {
  if (!HALF_CHARACTER.test(text)) return;
  throw new Fault(`${place} holds half of a surrogate pair, which a database cannot store.`, {
    hint: 'The text was probably cut in the middle of a character. toWellFormed() replaces such halves.',
  });
}

/** A database would round them without a word. */
export function refuseNanoseconds(value: Moment, place: string): void {
  if (value.extraNanoseconds % 1000 === 0) return;
  throw new Fault(`${place} holds ${describeValue(value)}, but a database keeps only microseconds.`, {
    hint: "Cut it first, with .round({ smallestUnit: 'microsecond', roundingMode: 'floor' }).",
  });
}

/** Decodes and emits the rows of a database. One that does not fit is rejected, as the JSON of what `describe` gives. */
export async function emitRows<Cells>(
  rows: readonly Cells[],
  decode: (cells: Cells) => unknown,
  describe: (cells: Cells) => object,
  { emit, reject }: ReadContext<unknown>,
): Promise<void> {
  for (const cells of rows) {
    let row: unknown;
    try {
      row = decode(cells);
    } catch (error) {
      await reject(JSON.stringify(describe(cells)), error as Error);
      continue;
    }
    const wait = emit(row);
    if (wait) await wait;
  }
}

/** Tells the options of a query from those of a table. */
export function isQuery<Options extends object>(options: Options): options is Extract<Options, { query: string }> {
  return (options as { query?: unknown } | undefined)?.query !== undefined;
}

/** It never shows a value, which may be a credential in the wrong place. */
export function checkDatabaseOptions(
  connector: string,
  options: { readonly schema?: unknown; readonly table?: unknown },
  rules: Readonly<Record<'table' | 'query', Readonly<Record<string, Rule>>>>,
): void {
  if (options?.schema === undefined) {
    throw new PipelineError(`${connector}() needs an object of options, with a schema and a table or a query.`);
  }
  const form = isQuery(options) ? 'query' : 'table';
  // The other form's options may be there as undefined: a table's beside a query, or the other way round.
  const given = Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined));
  checkOptions(connector, given, rules[form], { hidesValues: true });
  if (!(form in given)) throw new PipelineError(`${connector}() needs a table or a query.`);
}

export function assertRow(row: unknown): asserts row is Record<string, never> {
  if (typeof row !== 'object' || row === null)
    throw new Fault(`A row must be an object, but is ${describeValue(row)}.`);
}

/** A field's date format is for files, since a database has its own. */
export function cellTextParser(field: Field, place: string): (text: string) => unknown {
  return scalarParser('format' in field.type ? new Field({ ...field.type, format: undefined }) : field, {}, place);
}

/** Gathers a writer's lines, and sends one batch while the next fills. */
export class LineBatches {
  readonly #batchChars: number;
  readonly #send: (lines: string[]) => Promise<void>;
  #lines: string[] = [];
  #chars = 0;
  #sending: Promise<void> = Promise.resolve();

  constructor(batchChars: number, send: (lines: string[]) => Promise<void>) {
    this.#batchChars = batchChars;
    this.#send = send;
  }

  add(line: string): Wait {
    this.#lines.push(line);
    this.#chars += line.length + 1;
    return this.#chars < this.#batchChars ? undefined : this.#startSending();
  }

  /** Resolves once every line has been sent. */
  async finish(): Promise<void> {
    if (this.#lines.length > 0) await this.#startSending();
    await this.#sending;
  }

  /** Resolves once nothing is being sent, however that ends. */
  async settle(): Promise<void> {
    await this.#sending.catch(() => {});
  }

  /** Resolves when the batch before has gone. */
  #startSending(): Promise<void> {
    const [lines, before] = [this.#lines, this.#sending];
    this.#lines = [];
    this.#chars = 0;
    this.#sending = before.then(() => this.#send(lines));
    // The next batch or `finish` reports it.
    this.#sending.catch(() => {});
    return before;
  }
}
