/** Turns values into ones that structured clone carries, and back. */
export interface Coder<T, Encoded = unknown> {
  encode(value: T): Encoded;
  decode(encoded: Encoded): T;
}

/** A coder for the instances of exactly one class, wherever they occur in a value. */
export interface ClassCoder<T = unknown, Encoded = unknown> extends Coder<T, Encoded> {
  readonly type: abstract new (...args: never[]) => T;
}

/** Makes one `T` for each list of coders, for functions that are called once an element with the same list. */
export function perCoders<T>(make: (coders: readonly ClassCoder[]) => T): (coders: readonly ClassCoder[]) => T {
  const made = new WeakMap<readonly ClassCoder[], T>();
  let withoutCoders: T | undefined;
  return (coders: readonly ClassCoder[]): T => {
    if (coders.length === 0) return (withoutCoders ??= make([]));
    let value = made.get(coders);
    if (value === undefined) made.set(coders, (value = make(coders)));
    return value;
  };
}
