const FILES_AT_ONCE = 16;

/** Maps a few items at a time, which bounds open descriptors. */
export function mapLimited<T, U>(items: readonly T[], map: (item: T, index: number) => Promise<U>): Promise<U[]> {
  return inParallel(items, FILES_AT_ONCE, map);
}

/** Maps items as they come, `limit` at a time. After a failure it lets the rest end, then throws the earliest. */
export async function inParallel<T, U>(
  items: AsyncIterable<T> | Iterable<T>,
  limit: number,
  map: (item: T, index: number) => Promise<U>,
): Promise<U[]> {
  const results: U[] = [];
  const running = new Set<Promise<unknown>>();
  let failure: { readonly index: number; readonly error: unknown } | undefined;
  let count = 0;
  try {
    for await (const item of items) {
      const index = count++;
      const call: Promise<unknown> = map(item, index)
        .then(
          (result) => (results[index] = result),
          (error: unknown) => (failure = failure && failure.index < index ? failure : { index, error }),
        )
        .finally(() => running.delete(call));
      running.add(call);
      if (running.size >= limit) await Promise.race(running);
      if (failure) break;
    }
  } finally {
    await Promise.all(running);
  }
  if (failure) throw failure.error;
  return results;
}
