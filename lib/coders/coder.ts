/** Turns values into ones that structured clone carries, and back. */
export interface Coder<T, Encoded = unknown> {
  encode(value: T): Encoded;
  decode(encoded: Encoded): T;
}

/** A coder for the instances of exactly one class, wherever they occur in a value. */
export interface ClassCoder<T = unknown, Encoded = unknown> extends Coder<T, Encoded> {
  readonly type: abstract new (...args: never[]) => T;
}
