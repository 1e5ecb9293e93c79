import { Fault } from '../../base/fault';
import { jsonl, type JsonlOptions } from '../../connectors/files/jsonl';
import { Field } from '../../schema/field';
import { describeValue } from '../../schema/mismatch';
import { unifyFiles } from '../../schema/unify';
import { byColumn, fieldsOf, FILE, type Guess, type Inference, type Request } from './inference';
import { dateFormsOf, NumberRange, type DateForm } from './narrowing';
import { readRecords } from './records';

const WITHOUT_SCHEMA = 'A schema describes one object on each line. Read this file with jsonl(path) and no schema.';

export async function inferJsonl({ files, rows, options }: Request): Promise<Inference> {
  const shape = new JsonShape(options.dateFormat as string | undefined);
  await readRecords(jsonl(files, options as JsonlOptions), rows, (value) => {
    if (typeof value !== 'object' || value === null || Array.isArray(value)) {
      throw new Fault(`The line holds ${describeValue(value)}.`, { hint: WITHOUT_SCHEMA });
    }
    shape.add(value);
    if (shape.hasTooManyKeys)
      throw new Fault(`The lines have over ${MOST_KEYS} different keys.`, { hint: WITHOUT_SCHEMA });
  });
  const guesses = shape.members();
  const leftOut = guesses.flatMap(({ column, field }) => (field ? [] : column));
  if (files.length > 1 && leftOut.length > 0) await refuseClashes({ files, rows, options }, leftOut);
  // Each datetime field has its own format.
  return { format: 'jsonl', guesses, options: { ...options, dateFormat: undefined }, notes: [] };
}

/** Throws if one of these keys has a type in each file, but none over all of them. */
async function refuseClashes({ files, rows, options }: Omit<Request, 'path'>, keys: readonly string[]): Promise<void> {
  const shapes = new Map<string, JsonShape>();
  const source = jsonl<Record<string, unknown>>(files, { ...(options as JsonlOptions), fileColumn: FILE });
  await readRecords(source, rows, (row) => {
    const file = row[FILE] as string;
    const values = Object.entries(row).filter(([key, value]) => value !== null && keys.includes(key));
    (shapes.get(file) ?? shapes.set(file, new JsonShape(undefined)).get(file)!).add(Object.fromEntries(values));
  });
  unifyFiles([...shapes].map(([file, shape]) => [file, byColumn(shape.members())]));
}

/** An object with more keys than this, over all rows, has data for keys. */
const MOST_KEYS = 1000;

/** All that was found at one place of some JSON values. */
class JsonShape {
  readonly #dateFormat: string | undefined;
  readonly #kinds = new Set<string>();
  readonly #numbers = new NumberRange();
  readonly #members = new Map<string, JsonShape>();
  #item: JsonShape | undefined;
  #dates: DateForm[] | undefined;
  #stringsAreNumbers = true;
  #present = 0;
  #objects = 0;
  #hasNull = false;

  constructor(dateFormat: string | undefined) {
    this.#dateFormat = dateFormat;
  }

  get hasTooManyKeys(): boolean {
    return this.#members.size > MOST_KEYS;
  }

  add(value: unknown): void {
    this.#present++;
    if (value === null) return void (this.#hasNull = true);
    if (typeof value === 'number' || typeof value === 'bigint') {
      this.#kinds.add('numbers');
      this.#numbers.add(value);
    } else if (typeof value === 'string') {
      this.#kinds.add('strings');
      this.#stringsAreNumbers &&= this.#numbers.addText(value);
      if (this.#dates?.length === 0) return;
      this.#dates = this.#dates?.filter(({ reads }) => reads(value)) ?? dateFormsOf(value, this.#dateFormat);
    } else if (Array.isArray(value)) {
      this.#kinds.add('arrays');
      for (const item of value) (this.#item ??= new JsonShape(this.#dateFormat)).add(item);
    } else if (typeof value === 'object') {
      this.#kinds.add('objects');
      this.#addObject(value);
    } else {
      this.#kinds.add('booleans');
    }
  }

  /** One for each key of the objects. */
  members(): Guess[] {
    return [...this.#members].map(([column, shape]) => ({ column, ...shape.#guess(shape.#present < this.#objects) }));
  }

  #addObject(object: object): void {
    this.#objects++;
    for (const [key, value] of Object.entries(object)) {
      if (this.hasTooManyKeys) return;
      if (!this.#members.has(key)) this.#members.set(key, new JsonShape(this.#dateFormat));
      this.#members.get(key)?.add(value);
    }
  }

  #guess(isSometimesMissing: boolean): Omit<Guess, 'column'> {
    const typed = (type: Field['type'], note?: string): Omit<Guess, 'column'> => ({
      field: new Field(type, isSometimesMissing || this.#hasNull),
      note,
    });
    const leftOut = (reason: string): Omit<Guess, 'column'> => ({
      field: undefined,
      note: `It is left out: ${reason}.`,
    });
    const kinds = [...this.#kinds].sort().join(' and ');
    if (kinds === '') return typed({ kind: 'string' }, 'It has no values to tell its type by.');
    if (kinds === 'booleans') return typed({ kind: 'boolean' });
    if (kinds === 'numbers' || (kinds === 'numbers and strings' && this.#stringsAreNumbers)) {
      return typed({ kind: this.#numbers.kind });
    }
    if (kinds === 'strings') {
      const formats = this.#dates?.map(({ format }) => format) ?? [];
      if (formats.length === 1) return typed(this.#dates![0].type());
      const note = `It could be dates: say which with --date-format '${formats.join("' or '")}'.`;
      return typed({ kind: 'string' }, formats.length > 1 ? note : undefined);
    }
    if (kinds === 'arrays') {
      const { field: item, note } = (this.#item ?? new JsonShape(undefined)).#guess(false);
      return item ? typed({ kind: 'array', item }, note) : { field: undefined, note };
    }
    if (kinds !== 'objects') return leftOut(`no field holds ${kinds}`);
    if (this.hasTooManyKeys) return leftOut(`its objects have more than ${MOST_KEYS} different keys`);
    const members = this.members();
    const notes = members.flatMap(({ column, note }) => (note ? `${column}: ${note}` : [])).join(' ');
    if (members.some(({ field }) => field))
      return typed({ kind: 'row', fields: fieldsOf(members) }, notes || undefined);
    return leftOut('its objects have no keys that a field can hold');
  }
}
