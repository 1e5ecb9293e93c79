import type { Coder } from '../../coders/coder';
import { asValues, listOf } from '../coders';
import type { Ordering } from '../sorting/ordering';
import { valueKeeper, type Fold, type FoldSetting } from './fold';

/** `arrival` breaks ties, in favour of the earlier element. `key` is left out where the element is its own. */
type Entry = [element: unknown, arrival: number, key?: unknown];

/** The best entries so far, in a binary heap whose root is the worst of them. */
interface Leaders {
  heap: Entry[];
  seen: number;
}

/** Where an entry belongs in the heap. Finding it calls the user's comparator, which may throw, so it moves nothing. */
type Placement = [entry: Entry, index: number] | undefined;

/** The `size` largest values, largest first. */
export function topFold(size: number, { key, compare, given }: Ordering, setting: FoldSetting): Fold<Leaders> {
  const { coder } = setting;
  const [keep, keepKey] = [valueKeeper(setting), valueKeeper({ ...setting, coder: undefined })];
  const at = key ? 2 : 0;
  const rank = (a: Entry, b: Entry): number => compare(a[at], b[at]) || b[1] - a[1];

  const place = (heap: Entry[], entry: Entry): Placement => {
    if (heap.length < size) return [entry, findAbove(heap, entry, rank)];
    return size > 0 && rank(entry, heap[0]) > 0 ? [entry, findBelow(heap, entry, rank)] : undefined;
  };
  const insert = (heap: Entry[], placement: Placement): void => {
    if (placement) (heap.length < size ? grow : replaceRoot)(heap, ...placement);
  };
  const check = ({ heap, seen }: Leaders, element: unknown): Placement => {
    const sortKey = key ? key(element) : element;
    if (heap.length === 0) compare(sortKey, sortKey);
    else if (heap.length === size && compare(sortKey, heap[0][at]) <= 0) return undefined;
    return place(heap, key ? [keep(element), seen, keepKey(sortKey)] : [keep(element), seen]);
  };
  const commit = (leaders: Leaders, placement: Placement): Leaders => {
    insert(leaders.heap, placement);
    leaders.seen++;
    return leaders;
  };
  const add = (leaders: Leaders, element: unknown): Leaders => commit(leaders, check(leaders, element));

  const turnsAway = (leaders: Leaders, sortKey: unknown): boolean => {
    const isWorse = size > 0 && leaders.heap.length === size && compare(sortKey, leaders.heap[0][at]) <= 0;
    if (isWorse) leaders.seen++;
    return isWorse;
  };

  return {
    form: { kind: 'top', size, ...given, turnsAway },
    layout: `top(${size})`,
    first: (element) => add({ heap: [], seen: 0 }, element),
    add,
    merge: (a, b): Leaders => {
      for (const entry of b.heap) insert(a.heap, place(a.heap, entry.with(1, entry[1] + a.seen) as Entry));
      a.seen += b.seen;
      return a;
    },
    extract: ({ heap }) => heap.toSorted((a, b) => rank(b, a)).map((entry) => entry[0]),
    empty: () => [],
    phases: { check, commit },
    coder: coder && leadersCoder(coder),
    resultCoder: listOf(asValues(coder)),
  };
}

type Rank = (a: Entry, b: Entry) => number;

function findAbove(heap: readonly Entry[], entry: Entry, rank: Rank): number {
  let index = heap.length;
  while (index > 0 && rank(entry, heap[parentOf(index)]) < 0) index = parentOf(index);
  return index;
}

function findBelow(heap: readonly Entry[], entry: Entry, rank: Rank): number {
  let index = 0;
  for (let child = 1; child < heap.length; child = 2 * index + 1) {
    if (child + 1 < heap.length && rank(heap[child + 1], heap[child]) < 0) child++;
    if (rank(entry, heap[child]) < 0) break;
    index = child;
  }
  return index;
}

function grow(heap: Entry[], entry: Entry, index: number): void {
  for (let i = heap.length; i > index; i = parentOf(i)) heap[i] = heap[parentOf(i)];
  heap[index] = entry;
}

function replaceRoot(heap: Entry[], entry: Entry, index: number): void {
  let rising = entry;
  for (let i = index; i >= 0; i = parentOf(i)) {
    const displaced = heap[i];
    heap[i] = rising;
    rising = displaced;
  }
}

function parentOf(index: number): number {
  return (index - 1) >> 1;
}

function leadersCoder(coder: Coder<unknown>): Coder<Leaders, Leaders> {
  const convert = ({ heap, seen }: Leaders, change: (element: unknown) => unknown): Leaders => ({
    heap: heap.map((entry) => entry.with(0, change(entry[0])) as Entry),
    seen,
  });
  return {
    encode: (leaders) => convert(leaders, (element) => coder.encode(element)),
    decode: (leaders) => convert(leaders, (encoded) => coder.decode(encoded)),
  };
}
