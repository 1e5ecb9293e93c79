import { Fault } from '../../base/fault';
import { promisedItems } from '../../base/promised-items';
import type { CallbackFn, Push } from '../../plan/element-fn';
import { isThenable, type Wait } from '../../plan/wait';
import { preview } from '../failure';
import { running } from '../running-step';
import { generate } from '../../base/generate';
import type { Operator, Wiring } from './operator';

/** Arrays and generators are walked in place; everything else is left to the plain twin's `spread`. */
export const FLAT_MAP_TEMPLATE = `
function push(element) {
  let items;
  running.step = step;
  try {
    items = callback(element, context);
  } catch (error) {
    return fail(element, error);
  }
  if (Array.isArray(items)) {
    for (let index = 0; index < items.length; index++) {
      const item = items[index];
      if (typeof item === 'object' && item !== null && typeof item.then === 'function') return fail(element, promisedItems(items));
      const wait = next(item);
      if (wait !== undefined) return resumeArray(element, items.slice(index + 1), wait);
    }
    return undefined;
  }
  if (typeof items !== 'object' || items === null || items[Symbol.toStringTag] !== 'Generator') {
    return spread(element, items);
  }
  try {
    for (let item = items.next(); !item.done; item = items.next()) {
      const { value } = item;
      if (typeof value === 'object' && value !== null && typeof value.then === 'function') throw promisedItems([value]);
      const wait = next(value);
      if (wait !== undefined) return resume(element, items, wait);
      running.step = step;
    }
  } catch (error) {
    close(items);
    return fail(element, error);
  }
}`;

/** A step whose callback gives any number of results for each element. */
export function flatMapOperator(fn: CallbackFn, wiring: Wiring): Operator {
  const { step, context, fail, recovers } = wiring;
  const [next] = wiring.next;
  const { keep, recall } = wiring.keeper('output');
  const callback = fn.callback as (element: unknown, context: unknown) => unknown;

  function push(element: unknown): Wait {
    let items: unknown;
    running.step = step;
    try {
      items = callback(element, context);
    } catch (error) {
      return fail(element, error);
    }
    return spread(element, items);
  }

  function spread(element: unknown, items: unknown): Wait {
    if (isThenable(items)) return later(element, items);
    if (has<AsyncIterable<unknown>>(items, Symbol.asyncIterator) && !has(items, Symbol.iterator)) {
      return spreadAsync(element, items);
    }
    let iterator: Iterator<unknown> | undefined;
    try {
      if (!has<Iterable<unknown>>(items, Symbol.iterator)) throw notIterable(items);
      const results = recovers && !Array.isArray(items) ? recall(Array.from(items, keep)) : items;
      if (Array.isArray(results) && results.some(isThenable)) throw promisedItems(results);
      iterator = results[Symbol.iterator]();
      const wait = advance(iterator);
      return wait && resume(element, iterator, wait);
    } catch (error) {
      close(iterator);
      return fail(element, error);
    }
  }

  /** Pushes until the items end or a later step must wait. */
  function advance(iterator: Iterator<unknown>): Wait {
    for (;;) {
      running.step = step;
      const item = iterator.next();
      if (item.done) return undefined;
      if (isThenable(item.value)) throw promisedItems([item.value]);
      const wait = next(item.value);
      if (wait) return wait;
    }
  }

  async function resume(element: unknown, iterator: Iterator<unknown>, first: Wait): Promise<void> {
    try {
      for (let wait = first; wait; wait = advance(iterator)) await wait;
    } catch (error) {
      close(iterator);
      return fail(element, error);
    }
  }

  async function resumeArray(element: unknown, rest: unknown[], wait: Promise<void>): Promise<void> {
    if (!rest.some(isThenable)) return resume(element, rest.values(), wait);
    const fault = promisedItems(rest);
    await wait;
    return fail(element, fault);
  }

  async function later(element: unknown, promise: PromiseLike<unknown>): Promise<void> {
    let items: unknown;
    try {
      items = await promise;
    } catch (error) {
      return fail(element, error);
    }
    context.signal.throwIfAborted();
    return spread(element, items);
  }

  async function spreadAsync(element: unknown, items: AsyncIterable<unknown>): Promise<void> {
    const held: unknown[] = [];
    try {
      for await (const item of items) {
        context.signal.throwIfAborted();
        if (recovers) held.push(keep(item));
        else await next(item);
        running.step = step;
      }
    } catch (error) {
      return fail(element, error);
    }
    return spread(element, recall(held));
  }

  const bindings = { callback, context, next, fail, spread, resume, resumeArray, promisedItems, close, running, step };
  return { push: (wiring.specialize && !recovers && generate<Push>(FLAT_MAP_TEMPLATE, bindings)) || push, fusion: {} };
}

function has<Protocol>(value: unknown, method: symbol): value is Protocol {
  return typeof value === 'object' && value !== null && method in value;
}

/** Runs a generator's `finally` blocks. The error that stopped it matters more than one of theirs. */
function close(iterator: Iterator<unknown> | undefined): void {
  try {
    iterator?.return?.();
  } catch {
    return;
  }
}

function notIterable(items: unknown): Fault {
  return typeof items === 'string'
    ? new Fault('The callback returned a string, which would be taken apart into its characters.', {
        hint: 'Return [text] for one element, or [...text] for the characters.',
      })
    : new Fault(`The callback must return an iterable, but returned ${preview(items)}.`, {
        hint: 'Return an array, which may be empty, or use a generator function.',
      });
}
