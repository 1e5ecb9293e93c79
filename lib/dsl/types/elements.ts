import type { Exact } from '../../schema/values/exact';

export type Pair<Key = unknown, Value = unknown> = readonly [key: Key, value: Value];

/** No value has this type. Beside a type parameter, it makes the compiler infer `[k, v]` as a pair, not an array. */
export type PairHint = readonly [PairHint, PairHint];

/** Any value at all. As a constraint it takes the hint into nested calls, such as `words.map((word) => [word, 1])`. */
export type AnyValue = NonNullable<unknown> | null | undefined | void | PairHint;

export type Awaitable<T> = T | PromiseLike<T>;

/** What a callback may return to give one `T`. */
export type One<T> = T | PairHint | PromiseLike<T | PairHint>;

/** Any iterable but a string. */
export type Items<T> = Iterable<T | PairHint> & object;

export type Elements<T> = Items<T> | AsyncIterable<T | PairHint>;

/** What has a natural order. Null sorts first, tuples by their first difference, and `{ descending: key }` in reverse. */
export type SortKey =
  number | bigint | string | boolean | Date | Exact | null | undefined | readonly SortKey[] | Descending;

interface Descending {
  readonly descending: SortKey;
}

/** With one parameter it picks a sort key; with two it is a comparator, negative when `a` is the smaller. */
export type Order<T> = (a: T, b: T) => SortKey;

/** Milliseconds, or text such as `'250ms'`, `'5s'` or `'1h'`. */
export type Duration = number | string;

/** The fields that a sink must have room for. */
export type FieldsOf<T> = T extends readonly unknown[] ? never : T extends object ? keyof T : never;

/** `T` as it is written or returned: each group has become an array. */
export type Stored<T, Depth extends unknown[] = []> =
  true extends HasGroup<T, Depth>
    ? T extends Iterable<infer Value>
      ? T extends readonly unknown[]
        ? { [I in keyof T]: Stored<T[I], [...Depth, 0]> }
        : Iterable<Value> extends T
          ? Stored<Value, [...Depth, 0]>[]
          : T
      : { [Field in keyof T]: Stored<T[Field], [...Depth, 0]> }
    : T;

// The depth is limited for the sake of recursive types.
type HasGroup<T, Depth extends unknown[]> = Depth['length'] extends 5
  ? false
  : unknown extends T
    ? false
    : T extends readonly unknown[]
      ? HasGroup<T[number], [...Depth, 0]>
      : T extends Iterable<infer Value>
        ? Iterable<Value> extends T
          ? true
          : false
        : T extends Date | Exact | ((...args: never[]) => unknown)
          ? false
          : T extends object
            ? HasGroup<T[keyof T], [...Depth, 0]>
            : false;

// A parameter's type is joined with one of these, so that the compiler's error for a wrong argument says what to do.

export type NeedsPairs = 'This step needs [key, value] pairs: call keyBy or map first';
export type NeedsSameKeys = 'Both collections must hold [key, value] pairs with the same type of key';
export type NeedsNumbers = 'This step needs numbers: pass a function that picks one, or map first';
export type NeedsNumberValues = 'This step needs [key, number] pairs: call mapValues first';
export type NeedsOrder = 'These elements have no natural order: pass a function that picks what to compare';
export type NeedsFittingSink = 'The sink must take this type of element, and have a column for each of its fields';
export type NeedsIterable = 'Return an array or another iterable; for one string, return [text]';
