/** A sleep that others can cut short, before or while it lasts. */
export class Alarm {
  #rung = false;
  #wake: (() => void) | undefined;

  readonly ring = (): void => {
    this.#rung = true;
    this.#wake?.();
  };

  async sleep(ms: number): Promise<void> {
    let timer: NodeJS.Timeout | undefined;
    if (!this.#rung && ms > 0) {
      await new Promise<void>((resolve) => (timer = setTimeout((this.#wake = resolve), Math.ceil(ms))));
    }
    clearTimeout(timer);
    this.#rung = false;
    this.#wake = undefined;
  }
}
