import type { PCollection, Stored } from '../../../lib';

/** Each element as `[start, end, element]`. */
export function withWindows<T>(collection: PCollection<T>) {
  return collection.map((element, { window }) => [window.start, window.end, element] as [number, number, T]);
}

/** Each element with its window and pane, as in `0-10 early#0 last`. */
export function withPanes<T>(collection: PCollection<T>) {
  return collection.map((element, { window, pane }) => {
    const span = window.start < -1e15 ? 'all' : `${window.start}-${window.end}`;
    return [`${span} ${pane.timing}#${pane.index}${pane.isLast ? ' last' : ''}`, element] as [string, T];
  });
}

export function inOrder<T>(elements: readonly T[]): Stored<T>[] {
  const texts = elements.map((element) => [JSON.stringify(element), element] as const);
  return texts.sort(([a], [b]) => (a < b ? -1 : a > b ? 1 : 0)).map(([, element]) => element as Stored<T>);
}

export function expectSame(actual: readonly unknown[], expected: readonly unknown[]) {
  expect(inOrder(actual)).toEqual(inOrder(expected));
}

/** Seeded whole numbers below a limit. */
export function randomInts(seed: number) {
  let state = Math.imul(seed + 1, 0x9e3779b1) | 1;
  return (limit: number) => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (state >>> 0) % limit;
  };
}
