/** What has been seen at one place in the lines, such as the whole line or the items of its `tags`. */
export class Shape {
  /** The first steps of the objects seen here. Objects that start alike share steps, so these form a tree. */
  readonly steps: Steps = new Map();
  /** By key, the shapes of those objects' values. */
  readonly members = new Map<string, Shape>();
  /** Set if arrays were seen here. */
  items: Shape | undefined;
}

/** By its exact text, what may come next in an object: `{"id":`, `, "name": `, or `}`. */
export type Steps = Map<string, Step>;

/** A member and what follows it, or null for the end of the object. */
export type Step = { readonly key: string; readonly value: Shape; readonly next: Steps } | null;

/** V8 does not optimise a function much longer than this makes. */
const MAX_PARTS = 400;
const MAX_DEPTH = 16;
const MAX_STEP_CHARS = 128;

const STEP = /[ \t]*[{,]?[ \t]*(?:\}|("(?:[^"\\]|\\.){0,100}")[ \t]*:[ \t]*)/y;
const ARRAY_MARK = /[ \t]*(?:\[[ \t]*\]?|,[ \t]*|\])/y;
const SCALAR = /"[^"\\]*(?:\\.[^"\\]*)*"|[\w.+-]+/y;

/** The shapes of the lines that it was shown, up to a bounded size. */
export class ShapeTree {
  readonly root = new Shape();
  /** How many steps and arrays it has. */
  parts = 0;
  #line = '';
  #at = 0;

  get isFull(): boolean {
    return this.parts >= MAX_PARTS;
  }

  /** Takes in a line of valid JSON. Returns whether its shape was already known. */
  learn(line: string): boolean {
    const { parts } = this;
    this.#line = line;
    this.#at = line.length - line.trimStart().length;
    const isWhole = this.#value(this.root, 0);
    this.#line = '';
    return isWhole && this.parts === parts;
  }

  #value(shape: Shape, depth: number): boolean {
    const first = this.#line[this.#at];
    if (first !== '{' && first !== '[') return this.#take(SCALAR) !== null;
    return depth < MAX_DEPTH && (first === '{' ? this.#object(shape, depth + 1) : this.#array(shape, depth + 1));
  }

  #object(shape: Shape, depth: number): boolean {
    for (let { steps } = shape; ;) {
      const [text, quotedKey] = this.#take(STEP) ?? [];
      if (text === undefined || text.length > MAX_STEP_CHARS) return false;
      if (!steps.has(text)) {
        if (!this.#grow()) return false;
        steps.set(text, quotedKey === undefined ? null : memberStep(shape, JSON.parse(quotedKey) as string));
      }
      const step = steps.get(text);
      if (!step) return true;
      if (!this.#value(step.value, depth)) return false;
      steps = step.next;
    }
  }

  #array(shape: Shape, depth: number): boolean {
    if (!shape.items && !this.#grow()) return false;
    shape.items ??= new Shape();
    while (!this.#take(ARRAY_MARK)?.[0].endsWith(']')) if (!this.#value(shape.items, depth)) return false;
    return true;
  }

  #grow(): boolean {
    if (this.isFull) return false;
    this.parts++;
    return true;
  }

  #take(pattern: RegExp): RegExpExecArray | null {
    pattern.lastIndex = this.#at;
    const match = pattern.exec(this.#line);
    if (match) this.#at = pattern.lastIndex;
    return match;
  }
}

function memberStep({ members }: Shape, key: string): Step {
  const value = members.get(key) ?? new Shape();
  members.set(key, value);
  return { key, value, next: new Map() };
}
