export type Compare = (a: unknown, b: unknown) => number;

interface Head {
  value: unknown;
  readonly rank: number;
  readonly rest: Iterator<unknown>;
}

/** Merges sorted runs through a binary heap. Of equal elements, those of an earlier run come first. */
export function* mergeRuns(runs: readonly Iterator<unknown>[], compare: Compare): Generator<unknown> {
  const heap: Head[] = [];
  runs.forEach((rest, rank) => {
    const first = rest.next();
    if (!first.done) heap.push({ value: first.value, rank, rest });
  });
  for (let at = (heap.length >> 1) - 1; at >= 0; at--) siftDown(heap, at, compare);
  while (heap.length > 0) {
    const least = heap[0];
    yield least.value;
    const next = least.rest.next();
    if (next.done) {
      heap[0] = heap[heap.length - 1];
      heap.pop();
    } else {
      least.value = next.value;
    }
    if (heap.length > 1) siftDown(heap, 0, compare);
  }
}

function siftDown(heap: Head[], at: number, compare: Compare): void {
  const head = heap[at];
  for (let child = at * 2 + 1; child < heap.length; child = at * 2 + 1) {
    if (child + 1 < heap.length && precedes(heap[child + 1], heap[child], compare)) child++;
    if (!precedes(heap[child], head, compare)) break;
    heap[at] = heap[child];
    at = child;
  }
  heap[at] = head;
}

function precedes(a: Head, b: Head, compare: Compare): boolean {
  return (compare(a.value, b.value) || a.rank - b.rank) < 0;
}
