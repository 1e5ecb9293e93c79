const FILES_AT_ONCE = 16;

/** Maps a few items at a time, which bounds open descriptors. After a failure it lets the rest end, then throws the earliest. */
export async function mapLimited<T, U>(items: readonly T[], map: (item: T, index: number) => Promise<U>): Promise<U[]> {
  const results = new Array<U>(items.length);
  let failure: { index: number; error: unknown } | undefined;
  let next = 0;
  const work = async (): Promise<void> => {
    while (next < items.length && !failure) {
      const index = next++;
      await map(items[index], index).then(
        (result) => (results[index] = result),
        (error: unknown) => (failure = failure && failure.index < index ? failure : { index, error }),
      );
    }
  };
  await Promise.all(Array.from({ length: Math.min(FILES_AT_ONCE, items.length) }, work));
  if (failure) throw failure.error;
  return results;
}
