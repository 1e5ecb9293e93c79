/**
 * Everything that `starts` lead to, each item after all that it leads to. It keeps its own stack, since a chain of
 * steps can be longer than the call stack is deep. Items in `seen` are passed over, and those found are added to it.
 */
export function postOrder<Item>(
  starts: Iterable<Item>,
  next: (item: Item) => Iterable<Item>,
  seen = new Set<Item>(),
): Item[] {
  const finished: Item[] = [];
  const path: Item[] = [];
  const untried = [starts[Symbol.iterator]()];
  while (untried.length > 0) {
    const { done, value } = untried.at(-1)!.next();
    if (done) {
      untried.pop();
      if (path.length > 0) finished.push(path.pop()!);
    } else if (!seen.has(value)) {
      seen.add(value);
      path.push(value);
      untried.push(next(value)[Symbol.iterator]());
    }
  }
  return finished;
}

/** Lists of items by key, in the order in which they were added. */
export class MultiMap<Key, Item> {
  readonly #lists = new Map<Key, Item[]>();

  /** Files each item under every one of its keys. */
  static of<Key, Item>(items: Iterable<Item>, keysOf: (item: Item) => Iterable<Key>): MultiMap<Key, Item> {
    const map = new MultiMap<Key, Item>();
    for (const item of items) for (const key of keysOf(item)) map.add(key, item);
    return map;
  }

  add(key: Key, item: Item): void {
    const list = this.#lists.get(key);
    if (list) list.push(item);
    else this.#lists.set(key, [item]);
  }

  get(key: Key): readonly Item[] {
    return this.#lists.get(key) ?? [];
  }

  keys(): Iterable<Key> {
    return this.#lists.keys();
  }
}
