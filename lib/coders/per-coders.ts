import type { ClassCoder } from './coder';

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
