/** Lets requests wait for a change. */
export class News {
  readonly #waiting = new Set<() => void>();

  announce(): void {
    for (const check of [...this.#waiting]) check();
  }

  /** Resolves with whether `isMet` came true in time. */
  until(isMet: () => boolean, limitMs: number): Promise<boolean> {
    return new Promise((resolve) => {
      if (isMet()) return resolve(true);
      const end = (wasMet: boolean): void => {
        clearTimeout(timer);
        this.#waiting.delete(check);
        resolve(wasMet);
      };
      const check = (): void => void (isMet() && end(true));
      const timer = setTimeout(end, limitMs, false);
      this.#waiting.add(check);
    });
  }
}
