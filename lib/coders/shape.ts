import { generate, propertyKey } from '../base/generate';
import type { ByteWriter } from './byte-writer';
import { setProperty, type Row } from './kind';

/** Objects that serve as dictionaries have endless shapes, and none of those is worth compiling. */
const USES_BEFORE_GENERATING = 100;
const MAX_REMEMBERED = 2048;

const remembered = new Map<string, Shape>();

/** A list of property names, with the code for the rows that have them. */
export class Shape {
  #code: RowCode;
  #usesLeft = USES_BEFORE_GENERATING;

  private constructor(readonly names: readonly string[]) {
    this.#code = plainRowCode(names);
  }

  /** `json` is the array of names. Writers and readers in one process share a shape, and so its optimised code. */
  static of(json: string): Shape {
    let shape = remembered.get(json);
    if (shape === undefined) {
      if (remembered.size === MAX_REMEMBERED) remembered.clear();
      // Names that have been property keys are interned, and compare by address.
      const names = (JSON.parse(json) as string[]).map((name) => Object.keys({ [name]: 0 })[0]);
      remembered.set(json, (shape = new Shape(names)));
    }
    return shape;
  }

  use(): RowCode {
    if (this.#usesLeft > 0 && --this.#usesLeft === 0) this.#code = generatedRowCode(this.names) ?? this.#code;
    return this.#code;
  }
}

/** What can be done with the plain objects that have one list of property names. */
interface RowCode {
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
