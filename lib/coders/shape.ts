import { generatedRowCode, plainRowCode, type RowCode } from './row-code';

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
