import { Group, type GroupCursor } from '../coders/group';
import type { OperatorHost, Push } from '../plan/element-fn';
import { drain, type Wait } from '../plan/wait';

/** Pushes all that an iterator has left. It makes a promise only when a push asks it to wait. */
export function emitEach(iterator: Iterator<unknown>, push: Push): Wait {
  return drain(() => {
    for (let next = iterator.next(); !next.done; next = iterator.next()) {
      const wait = push(next.value);
      if (wait) return wait;
    }
    return undefined;
  });
}

export function emitAll(elements: Iterable<unknown>, push: Push): Wait {
  return emitEach(elements[Symbol.iterator](), push);
}

/**
 * Gives a function that emits the key with every combination of the values of one or two groups, without
 * decoding them. An empty group counts as one `undefined`. It gives false, and emits nothing, where it cannot do that.
 */
export function encodedCombinations({
  encoded: output,
}: OperatorHost): (as: Group<unknown>, bs?: Group<unknown>) => Wait | false {
  let a: GroupCursor | undefined;
  let b: GroupCursor | undefined;
  function advance(): Wait {
    while (a) {
      const wait = b ? output!.push(a.key, a, b) : output!.push(a.key, a);
      if (!b?.next() && !a.next()) a = undefined;
      if (wait) return wait;
    }
    return undefined;
  }
  return (as, bs) => {
    a = output && Group.cursorOf(as);
    b = a && bs && Group.cursorOf(bs);
    return a ? drain(advance) : false;
  };
}
