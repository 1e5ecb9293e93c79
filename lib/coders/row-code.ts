import { generate, propertyKey } from '../base/generate';
import type { ByteWriter } from './byte-writer';
import { type Row, setProperty } from './kind';

/** What can be done with the plain objects that have one list of property names. */
export interface RowCode {
  /** Whether the value is a plain object of this realm with exactly these names, in order. */
  matches(value: object): boolean;
  write(row: Row, out: ByteWriter, encoder: { part(value: unknown): void }): void;
  read(decoder: { part(): unknown }): Row;
  /** Shares the values of the properties. */
  clone(row: Row): Row;
}

export function plainRowCode(names: readonly string[]): RowCode {
  return {
    matches(value: object): boolean {
      if (value.constructor !== Object || Object.getPrototypeOf(value) !== Object.prototype) return false;
      let count = 0;
      for (const name in value) if (name !== names[count++]) return false;
      return count === names.length;
    },
    write(row: Row, _out: ByteWriter, encoder: { part(value: unknown): void }): void {
      for (const name of names) encoder.part(row[name]);
    },
    read(decoder: { part(): unknown }): Row {
      const row: Row = {};
      for (const name of names) setProperty(row, name, decoder.part());
      return row;
    },
    clone(row: Row): Row {
      const clone: Row = {};
      for (const name of names) setProperty(clone, name, row[name]);
      return clone;
    },
  };
}

/** The same as `plainRowCode`, but each shape gets functions of its own, so V8 sees one hidden class in each. */
export function generatedRowCode(names: readonly string[]): RowCode | undefined {
  return generate(rowCodeTemplate(names), { names, Object });
}

/** Names enter the source only as JSON string literals. */
function rowCodeTemplate(names: readonly string[]): string {
  const literals = names.map((name) => JSON.stringify(name));
  return `{
  matches(value) {
    if (value.constructor !== Object || Object.getPrototypeOf(value) !== Object.prototype) return false;
    let count = 0;
    for (const name in value) if (name !== names[count++]) return false;
    return count === ${names.length};
  },
  write(row, out, encoder) {
    let value;${literals.map(writeField).join('')}
  },
  read(decoder) {
    return { ${names.map((name) => `${propertyKey(name)}: decoder.part()`).join(', ')} };
  },
  clone(row) {
    return { ${names.map((name, i) => `${propertyKey(name)}: row[${literals[i]}]`).join(', ')} };
  },
}`;
}

function writeField(literal: string): string {
  return `
    value = row[${literal}];
    if (typeof value === 'string') out.string(value);
    else if (typeof value === 'number') out.number(value);
    else encoder.part(value);`;
}
