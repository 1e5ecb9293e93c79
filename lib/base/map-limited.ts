import pMap, { pMapStop } from 'p-map';

/** Bounds open descriptors. */
const FILES_AT_ONCE = 16;

/** Maps a few items at a time. After a failure it starts no more, lets the rest end, and throws the earliest. */
export async function mapLimited<T, U>(
  items: AsyncIterable<T> | Iterable<T>,
  map: (item: T, index: number) => Promise<U>,
  concurrency = FILES_AT_ONCE,
): Promise<U[]> {
  const running: Promise<U>[] = [];
  let failure: { readonly error: unknown } | undefined;
  const start = (item: T, index: number): Promise<unknown> => (running[index] = map(item, index)).catch(() => pMapStop);
  await pMap(items, start, { concurrency }).catch((error: unknown) => (failure = { error }));
  const outcomes = await Promise.allSettled(running);
  if (failure) throw failure.error;
  return outcomes.map((outcome) => {
    if (outcome.status === 'rejected') throw outcome.reason;
    return outcome.value;
  });
}
