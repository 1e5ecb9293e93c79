import type { Push } from '../../plan/element-fn';
import { drain, type Wait } from '../../plan/wait';
import type { Copy } from '../coders';

export interface Copies {
  readonly key: Copy;
  readonly left: Copy;
}

const DONE: IteratorResult<unknown> = { done: true, value: undefined };
const NOTHING: Iterator<unknown> = { next: () => DONE };

/**
 * Emits `[key, [left, right]]` for every combination of one key's values, holding no more than two of each side.
 * Rows share no object: the right side is read afresh for each left value, which is copied for all its rows but the last.
 */
export class Pairing {
  readonly #emit: Push;
  readonly #copy: Copies;
  #key: unknown;
  #lefts = NOTHING;
  #rightSide: Iterable<unknown> = [];
  #rights = NOTHING;
  #left = DONE;
  #nextLeft = DONE;
  #right = DONE;

  constructor(emit: Push, copy: Copies) {
    this.#emit = emit;
    this.#copy = copy;
  }

  /** A side with no values is paired as one `undefined`. */
  run(key: unknown, lefts: Iterable<unknown>, rights: Iterable<unknown>): Wait {
    this.#key = key;
    this.#rightSide = rights;
    this.#lefts = lefts[Symbol.iterator]();
    this.#nextLeft = this.#lefts.next();
    this.#startLeft();
    return drain(this.#advance);
  }

  #startLeft(): void {
    this.#left = valueOrMissing(this.#nextLeft);
    this.#nextLeft = this.#lefts.next();
    this.#rights = this.#rightSide[Symbol.iterator]();
    this.#right = valueOrMissing(this.#rights.next());
  }

  readonly #advance = (): Wait => {
    while (!this.#right.done) {
      const right: unknown = this.#right.value;
      let left: unknown = this.#left.value;
      this.#right = this.#rights.next();
      if (!this.#right.done) {
        if (this.#left !== MISSING) left = this.#copy.left(left, this.#key);
      } else if (!this.#nextLeft.done) {
        this.#startLeft();
      }
      const key = this.#right.done ? this.#key : this.#copy.key(this.#key);
      const wait = this.#emit([key, [left, right]]);
      if (wait) return wait;
    }
    return undefined;
  };
}

const MISSING: IteratorResult<unknown> = { done: false, value: undefined };

function valueOrMissing(first: IteratorResult<unknown>): IteratorResult<unknown> {
  return first.done ? MISSING : { done: false, value: first.value };
}
