import { Fault } from './fault';

/** For a callback whose results hold a promise, which would pass for an element. */
export function promisedItems(items: readonly unknown[]): Fault {
  // The fault is the report; a rejection must not also bring the process down.
  void Promise.allSettled(items);
  return new Fault('The callback gave a promise as one of its results.', {
    hint: 'Return Promise.all(results), or use an async generator.',
  });
}
