/** The classes of exact values. A kind is part of its values' encoding, so a new one goes last. */
export const enum ExactKind {
  Decimal,
  PlainDate,
  PlainTime,
  PlainDateTime,
  Instant,
}

export const EXACT_NAMES = ['Decimal', 'PlainDate', 'PlainTime', 'PlainDateTime', 'Instant'] as const;

// Global, because the user's module may load another copy of Millrace than the host's.
const KIND = Symbol.for('millrace.exactKind');
// Every object that is encoded is tested, and `instanceof` is several times as fast as looking for a property.
const Root = ((globalThis as Record<symbol, unknown>)[Symbol.for('millrace.Exact')] ??= class {}) as new () => object;

/** A decimal, a date or a time. It never changes, so like a string it is shared and never copied. */
export abstract class Exact {
  abstract toString(): string;

  toJSON(): string {
    return this.toString();
  }

  /** Throws, since `+` and `<` would work on text or on a rounded number. */
  valueOf(): never {
    const name = EXACT_NAMES[exactKind(this)!];
    const asNumber = name === 'Decimal' ? 'a.toNumber() for a float, ' : '';
    throw new TypeError(
      `Operators such as + and < do not work on a value of type ${name}. ` +
        `Use a.add(b), a.equals(b), ${name}.compare(a, b), ${asNumber}or a.toString() for text.`,
    );
  }
}

Object.setPrototypeOf(Exact.prototype, Root.prototype);
Object.defineProperty(Exact.prototype, Symbol.for('nodejs.util.inspect.custom'), {
  value(this: Exact): string {
    return `${EXACT_NAMES[exactKind(this)!]}(${this.toString()})`;
  },
});

export function setKind(type: { readonly prototype: Exact }, kind: ExactKind): void {
  Object.defineProperty(type.prototype, KIND, { value: kind });
}

export function exactKind(value: unknown): ExactKind | undefined {
  return value instanceof Root ? (value as { [KIND]?: ExactKind })[KIND] : undefined;
}

export function isExact(value: unknown): value is Exact {
  return value instanceof Root;
}

/** Whether it is one of the five classes itself, under whatever name a bundler has given it. */
export function isExactClass(type: unknown): type is { readonly prototype: Exact } {
  return typeof type === 'function' && Object.hasOwn(type.prototype ?? {}, KIND);
}
