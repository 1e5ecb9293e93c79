/** What pushing an element returns: nothing, or a promise that the caller must wait for before it pushes again. */
export type Wait = Promise<void> | undefined;

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof value === 'object' && value !== null && typeof (value as PromiseLike<unknown>).then === 'function';
}

/** Calls `advance` until it asks for no wait. It makes a promise only if there is one. */
export function drain(advance: () => Wait): Wait {
  const first = advance();
  return first && drainAfter(first, advance);
}

async function drainAfter(first: Promise<void>, advance: () => Wait): Promise<void> {
  for (let wait: Wait = first; wait; wait = advance()) await wait;
}
