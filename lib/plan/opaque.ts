/** Holds a user's value in the plan. immer leaves class instances alone, so the value is neither copied nor frozen. */
export class Opaque<T> {
  readonly #value: T;

  constructor(value: T) {
    this.#value = value;
  }

  get(): T {
    return this.#value;
  }
}
