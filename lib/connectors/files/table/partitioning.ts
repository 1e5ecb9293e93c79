import { Fault } from '../../../base/fault';
import { TextReader } from '../../../coders/text-reader';
import { assertWellFormed } from '../../../formats/line-encoder';
import { valueAt } from '../../../schema/column-values';
import type { Batch, Column } from '../../../schema/columns';
import type { Field, Fields } from '../../../schema/field';
import { textParser } from '../../../schema/from-text';
import { printJson } from '../../../schema/json-print';
import { describeValue, quoted } from '../../../schema/mismatch';
import { setOwn } from '../../../schema/plain-object';
import { textPrinter } from '../../../schema/to-text';
import { meansNull } from './constants';
import { folderName, type FolderValue } from './folder-names';

type Row = Record<string, unknown>;
type Print = (value: unknown) => string | null;

/** A map for each partition column, and at the end what is known of the partition. */
type Tree = Map<unknown, unknown>;

const NOTATION = { nonFinite: true };
const MAX_NAME_BYTES = 255;

/** Says which folder of a table a row belongs in, such as `day=2024-03-05/`. */
export class Partitioning {
  /** The fields, and their names in folders. */
  readonly names: readonly string[];
  readonly columns: readonly string[];
  readonly #fields: Fields | undefined;
  readonly #printers: readonly Print[];

  constructor(names: readonly string[], fields: Fields | undefined) {
    this.names = names;
    this.columns = names.map((name) => fields?.[name].column ?? name);
    this.#fields = fields;
    this.#printers = names.map((name) =>
      fields ? fieldPrinter(fields[name], `Field ${name}`) : anyPrinter(`Field ${name}`),
    );
  }

  /** The folder that we would write for one that another program has spelt in its own way. */
  respelt(values: readonly FolderValue[]): string {
    const texts = values.map(([, text], at) => {
      try {
        const field = this.#fields?.[this.names[at]];
        if (!field || text === null) return text;
        return meansNull(text, field) ? null : this.#printers[at](textParser(field, NOTATION, '')(text));
      } catch {
        return text;
      }
    });
    return texts.map((text, at) => `${folderName([this.columns[at], text])}/`).join('');
  }

  /** Gives a function from a row to what `open` makes of its folder, which it calls once for each. */
  ofRows<Known>(open: (folder: string) => Known, isFatal: boolean): (row: unknown) => Known {
    const root: Tree = new Map();
    return (row) => {
      if (typeof row !== 'object' || row === null || Array.isArray(row)) {
        throw new Fault(`A row of a table must be an object, but is ${describeValue(row)}.`);
      }
      let [tree, key]: [Tree, unknown] = [root, undefined];
      for (let at = 0; at < this.names.length; at++) {
        if (at > 0) tree = branchOf(tree, key);
        key = (row as Row)[this.names[at]];
        if (typeof key === 'object' && key !== null) key = `\0${this.#printers[at](key)}`;
      }
      if (!tree.has(key)) tree.set(key, open(this.#folderOf((at) => (row as Row)[this.names[at]], isFatal)));
      return tree.get(key) as Known;
    };
  }

  /** Likewise for the rows of batches with these fields. */
  ofBatches<Known>(
    fields: Fields,
    open: (folder: string) => Known,
  ): (batch: Batch, length: number) => (row: number) => Known {
    const root: Tree = new Map();
    const places = this.names.map((name) => Object.keys(fields).indexOf(name));
    const readers = places.map(() => new TextReader());
    return ({ columns }, length) => {
      const valueOf = (at: number, row: number): unknown => valueAt(fields[this.names[at]], columns[places[at]], row);
      const keys = places.map(
        (place, at) =>
          keyReader(columns[place], readers[at], length) ??
          ((row: number): unknown => this.#printers[at](valueOf(at, row))),
      );
      return (row) => {
        let [tree, key]: [Tree, unknown] = [root, undefined];
        for (let at = 0; at < keys.length; at++) {
          if (at > 0) tree = branchOf(tree, key);
          key = keys[at](row);
        }
        let known = tree.get(key) as Known | undefined;
        if (known === undefined) tree.set(key, (known = open(this.#folderOf((at) => valueOf(at, row), true))));
        return known;
      };
    };
  }

  /** A row as its file holds it. */
  rest(row: unknown): unknown {
    const { names } = this;
    if (names.length === 0) return row;
    const rest: Row = {};
    for (const name in row as Row) {
      if (name === '__proto__') setOwn(rest, name, (row as Row)[name]);
      else if (name !== names[0] && (names.length === 1 || !names.includes(name))) rest[name] = (row as Row)[name];
    }
    return rest;
  }

  #folderOf(valueAt: (at: number) => unknown, fatal: boolean): string {
    const folders = this.#printers.map((print, at) => {
      const text = print(valueAt(at));
      assertWellFormed(text ?? '', `Field ${this.names[at]}`);
      const name = folderName([this.columns[at], text]);
      if (Buffer.byteLength(name) <= MAX_NAME_BYTES) return `${name}/`;
      const start = `Field ${this.names[at]} would give a folder a name of over ${MAX_NAME_BYTES} bytes`;
      const hint = 'Partition by something shorter.';
      throw new Fault(`${start}: ${quoted(name)}.`, { hint, fatal, withoutData: `${start}.` });
    });
    return folders.join('');
  }
}

function branchOf(tree: Tree, key: unknown): Tree {
  return (tree.get(key) ?? tree.set(key, new Map()).get(key)) as Tree;
}

/** Gives what tells the values of a column apart, if that is cheaper than their text. */
function keyReader(column: Column, reader: TextReader, length: number): ((row: number) => unknown) | undefined {
  const { nulls } = column;
  if ('texts' in column) {
    const ids = reader.open(column, length);
    return (row) => (nulls?.[row] ? null : reader.stringAt(ids[row]));
  }
  const { nanoseconds, wide } = column as { nanoseconds?: unknown; wide?: { size: number } };
  if (!('values' in column) || nanoseconds || wide?.size) return undefined;
  return (row) => (nulls?.[row] ? null : column.values[row]);
}

function fieldPrinter(field: Field, place: string): Print {
  const print = textPrinter(field, NOTATION, place);
  // Zero has one folder, whatever its sign.
  return (value) => (value === null && field.isNullable ? null : print(value === 0 ? 0 : value));
}

function anyPrinter(place: string): Print {
  return (value) => {
    if (value === null) return null;
    if (['string', 'number', 'bigint', 'boolean'].includes(typeof value)) return String(value as string);
    const json = typeof value === 'object' ? printJson(value, place, true) : '{';
    if (!/^[[{]/.test(json)) return json.replace(/^"|"$/g, '');
    throw new Fault(`${place} names a partition, but holds ${describeValue(value)}.`, {
      hint: 'It must be text, a number, a boolean, a date or null.',
    });
  };
}
