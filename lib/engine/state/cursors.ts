import { Chunk } from '../../coders/chunk';
import { compareBytes, compareKeys, type Bytes, type Cursor, type Entry } from './run';

/** Puts changes in order. `bytes` is the length of all their keys and values. */
export function sortedChanges(changes: ReadonlyMap<Bytes, Bytes>, bytes: number): Cursor {
  const chunk = new Chunk(bytes);
  // For each change, where its key starts and ends. The next start is the end of its value.
  const bounds = new Int32Array(2 * changes.size + 1);
  const order: number[] = [];
  let end = 0;
  changes.forEach((value, key) => {
    const at = 2 * order.length;
    order.push(at);
    bounds[at + 1] = end += put(key, chunk, end);
    bounds[at + 2] = end += put(value, chunk, end);
  });
  const { view } = chunk;
  order.sort((a, b) => compareBytes(view, bounds[a], bounds[a + 1], view, bounds[b], bounds[b + 1]));
  const entry = { chunk, keyStart: 0, keyEnd: 0, valueEnd: 0 };
  let next = 0;
  return {
    next: (): Entry | undefined => {
      if (next === order.length) return undefined;
      const at = order[next++];
      entry.keyStart = bounds[at];
      entry.keyEnd = bounds[at + 1];
      entry.valueEnd = bounds[at + 2];
      return entry;
    },
  };
}

function put(text: Bytes, chunk: Chunk, at: number): number {
  return text === '' ? 0 : chunk.bytes.latin1Write(text, at, text.length);
}

/** Merges sorted sources. Of equal keys, that of the first source wins. */
export function newestOf(sources: readonly Cursor[], tombstones: 'kept' | 'dropped'): Cursor {
  const heads: (Entry | undefined)[] = sources.map(() => undefined);
  /** The sources that stand at the key that was given last, as many as `spent`. */
  const ties = sources.map((_, index) => index);
  let spent = sources.length;
  return {
    next: (): Entry | undefined => {
      for (;;) {
        for (let tie = 0; tie < spent; tie++) heads[ties[tie]] = sources[ties[tie]].next();
        let least: Entry | undefined;
        spent = 0;
        for (let source = 0; source < heads.length; source++) {
          const head = heads[source];
          if (head === undefined) continue;
          const order = least === undefined ? -1 : compareKeys(head, least);
          if (order < 0) {
            least = head;
            spent = 0;
          }
          if (order <= 0) ties[spent++] = source;
        }
        if (least === undefined || least.valueEnd > least.keyEnd || tombstones === 'kept') return least;
      }
    },
  };
}

export function* keysOf(cursor: Cursor): Generator<Bytes> {
  for (let entry = cursor.next(); entry; entry = cursor.next())
    yield entry.chunk.bytes.latin1Slice(entry.keyStart, entry.keyEnd);
}
