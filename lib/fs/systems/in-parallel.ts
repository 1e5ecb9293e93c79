/** Maps items as they come, `limit` at a time. After a failure it lets the rest end, then throws the first. */
export async function inParallel<T, U>(
  items: AsyncIterable<T> | Iterable<T>,
  limit: number,
  map: (item: T, index: number) => Promise<U>,
): Promise<U[]> {
  const results: U[] = [];
  const running = new Set<Promise<unknown>>();
  let failure: { readonly error: unknown } | undefined;
  let count = 0;
  try {
    for await (const item of items) {
      const index = count++;
      const call: Promise<unknown> = map(item, index)
        .then(
          (result) => (results[index] = result),
          (error: unknown) => (failure ??= { error }),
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
