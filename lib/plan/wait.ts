/** What pushing an element returns: nothing, or a promise that the caller must wait for before it pushes again. */
export type Wait = Promise<void> | undefined;

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof value === 'object' && value !== null && typeof (value as PromiseLike<unknown>).then === 'function';
}
