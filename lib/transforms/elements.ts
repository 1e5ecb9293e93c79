import { inspect } from 'node:util';
import { Fault } from '../base/fault';
import { isThenable } from '../plan/wait';

export type Pair = readonly [unknown, unknown];

/** One short line, for a message. */
export function showValue(value: unknown): string {
  const text = inspect(value, { depth: 1, breakLength: Infinity, maxArrayLength: 5, maxStringLength: 60 });
  return text.length > 120 ? `${text.slice(0, 117)}...` : text;
}

export function asPair(element: unknown): Pair {
  if (Array.isArray(element) && element.length === 2) return element as unknown as Pair;
  throw new Fault(`This step needs [key, value] pairs, but got ${showValue(element)}.`, { hint: 'Call keyBy first.' });
}

/** Refuses a promise from a function that must be synchronous. */
export function synchronous<Result>(result: Result, what: string): Result {
  if (!isThenable(result)) return result;
  // The fault below is the report; a rejection must not also bring the process down.
  result.then(undefined, () => undefined);
  throw new Fault(`${what} returned a promise, but must be synchronous.`, {
    hint: 'Do the async work in a step before this one.',
  });
}

export function identity<T>(value: T): T {
  return value;
}

export function keyOf(element: unknown): unknown {
  return asPair(element)[0];
}

export function valueOf(element: unknown): unknown {
  return asPair(element)[1];
}
