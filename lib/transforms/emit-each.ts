import type { OperatorFn, Push } from '../plan/element-fn';
import type { Wait } from '../plan/wait';

/** Pushes all that an iterator has left. It makes a promise only when a push asks it to wait. */
export function emitEach(iterator: Iterator<unknown>, push: Push): Wait {
  for (let next = iterator.next(); !next.done; next = iterator.next()) {
    const wait = push(next.value);
    if (wait) return emitRest(wait, iterator, push);
  }
  return undefined;
}

export function emitAll(elements: Iterable<unknown>, push: Push): Wait {
  return emitEach(elements[Symbol.iterator](), push);
}

/** Emits the values of each `[key, group]`. */
export const UNGROUP: OperatorFn = {
  form: 'operator',
  open: ({ emit: [emit] }) => ({ push: (entry) => emitAll((entry as [unknown, Iterable<unknown>])[1], emit) }),
};

async function emitRest(pending: Promise<void>, iterator: Iterator<unknown>, push: Push): Promise<void> {
  await pending;
  for (let next = iterator.next(); !next.done; next = iterator.next()) {
    const wait = push(next.value);
    if (wait) await wait;
  }
}
