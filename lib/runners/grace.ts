/** How long anything has to stop, once its job has failed or been aborted. */
export const GRACE_MS = 3000;

/** Settles like `work`, but rejects with the signal's reason if `work` outlasts the signal by more than the grace. */
export function withinGrace<Result>(work: Promise<Result>, signal: AbortSignal): Promise<Result> {
  return new Promise((resolve, reject) => {
    let timer: NodeJS.Timeout | undefined;
    const countDown = (): void => void (timer = setTimeout(() => reject(signal.reason), GRACE_MS));
    if (signal.aborted) countDown();
    else signal.addEventListener('abort', countDown);
    void work.then(resolve, reject).then(() => {
      clearTimeout(timer);
      signal.removeEventListener('abort', countDown);
    });
  });
}
