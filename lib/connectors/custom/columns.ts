import { Fault } from '../../base/fault';
import type { Field, Fields } from '../../schema/field';
import type { ReadContext } from './custom-reader';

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
