/** Searching this many objects one by one is quicker than hashing them. */
const LISTED = 48;

/** Numbers the objects of one value in the order they are met, so that cycles and shared parts are noticed. */
export class SeenObjects {
  count = 0;
  readonly #first: object[] = [];
  #rest: Map<object, number> | undefined;

  /** Returns the object's number if it was met before. Otherwise gives it the next one, and returns -1. */
  visit(value: object): number {
    const count = this.count;
    const first = this.#first;
    for (let i = Math.min(count, LISTED) - 1; i >= 0; i--) if (first[i] === value) return i;
    if (count < LISTED) {
      first[count] = value;
    } else {
      const earlier = (this.#rest ??= new Map()).get(value);
      if (earlier !== undefined) return earlier;
      this.#rest.set(value, count);
    }
    this.count = count + 1;
    return -1;
  }

  clear(): void {
    this.count = 0;
    this.#rest = undefined;
  }
}
