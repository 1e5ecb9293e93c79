import { Shape } from './shape';

const MAX_SHAPES = 128;
const MAX_FIELDS = 1000;
/** Every block carries the table, so it takes no more shapes once it is this large. */
const FULL_BYTES = 4096;
/** One guess for each of a value's first objects. The rest share the last. */
const LAST_GUESS = 15;
const NEWLINE = 10;

/** The row shapes that one writer has met. It only grows, so an id means the same in all of that writer's blocks. */
export class ShapeTable {
  readonly shapes: Shape[] = [];
  /** A line of JSON for each shape. */
  bytes: Buffer = Buffer.alloc(0);
  readonly #guesses = new Int16Array(LAST_GUESS + 1).fill(-1);

  /** The id that the object at this position had in the last value, or -1. */
  guess(position: number): number {
    return this.#guesses[Math.min(position, LAST_GUESS)];
  }

  /** `idOf`, which also becomes the guess for the position. */
  learn(names: readonly string[], position: number): number {
    return (this.#guesses[Math.min(position, LAST_GUESS)] = this.idOf(names));
  }

  /** The id for these names, or -1 when the table has no room for them. */
  idOf(names: readonly string[]): number {
    let id = this.shapes.findIndex((shape) => sameNames(shape.names, names));
    if (id < 0 && this.shapes.length < MAX_SHAPES && this.bytes.length < FULL_BYTES && names.length <= MAX_FIELDS) {
      const json = JSON.stringify(names);
      id = this.shapes.push(Shape.of(json)) - 1;
      this.bytes = Buffer.concat([this.bytes, Buffer.from(`${json}\n`)]);
    }
    return id;
  }

  /** Takes in the table of a block. Returns false, and changes nothing, if the two disagree about an id. */
  adopt(block: Buffer, start: number, end: number): boolean {
    const known = this.bytes.length;
    const shared = Math.min(known, end - start);
    if (shared > 0 && this.bytes.compare(block, start, start + shared, 0, shared) !== 0) return false;
    if (end - start <= known) return true;
    for (let at = start + known; at < end;) {
      const lineEnd = block.indexOf(NEWLINE, at);
      this.shapes.push(Shape.of(block.toString('utf8', at, lineEnd)));
      at = lineEnd + 1;
    }
    this.bytes = Buffer.from(block.subarray(start, end));
    return true;
  }
}

/** Remembers the id that one list of names has in the table that is in use. */
export class ShapeId {
  readonly #names: readonly string[];
  #table: ShapeTable | undefined;
  #id = -1;

  constructor(names: readonly string[]) {
    this.#names = names;
  }

  in(table: ShapeTable): number {
    if (table !== this.#table) this.#id = (this.#table = table).idOf(this.#names);
    return this.#id;
  }
}

export function sameNames(a: readonly string[], b: readonly string[]): boolean {
  if (a.length !== b.length) return false;
  for (let i = 0; i < a.length; i++) if (a[i] !== b[i]) return false;
  return true;
}
