/** What pushing an element returns: nothing, or a promise that the caller must wait for before it pushes again. */
export type Wait = Promise<void> | undefined;
