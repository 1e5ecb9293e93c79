/** A watched folder gives ever new splits. */
const MOST_REMEMBERED_KEYS = 10_000;

/** Of a stream's task. The process that last ran the key has its reader or its hot state at hand. */
export interface Affinity {
  readonly stage: number;
  readonly key: string;
}

interface Waiting {
  readonly home: number | undefined;
  start(slot: number): void;
}

/** A harness's cores. Each stage's keys are dealt out to them in turn, and a task waits for its key's. */
export class Slots {
  readonly #isTaken: boolean[];
  readonly #homes = new Map<number, Map<string, number>>();
  readonly #waiting: Waiting[] = [];

  constructor(count: number) {
    this.#isTaken = new Array<boolean>(count).fill(false);
  }

  async hold<Value>(affinity: Affinity | undefined, work: (slot: number) => Promise<Value>): Promise<Value> {
    const home = affinity && this.#homeOf(affinity);
    const free = home ?? this.#isTaken.indexOf(false);
    const slot = await new Promise<number>((start) => {
      if (this.#isTaken[free] !== false) return void this.#waiting.push({ home, start });
      this.#isTaken[free] = true;
      start(free);
    });
    try {
      return await work(slot);
    } finally {
      const next = this.#waiting.findIndex(({ home = slot }) => home === slot);
      if (next < 0) this.#isTaken[slot] = false;
      else this.#waiting.splice(next, 1)[0].start(slot);
    }
  }

  #homeOf({ stage, key }: Affinity): number {
    if (!this.#homes.has(stage)) this.#homes.set(stage, new Map());
    const homes = this.#homes.get(stage)!;
    if (homes.size > MOST_REMEMBERED_KEYS) homes.clear();
    // Sources of one split each must not all get the first slot.
    if (!homes.has(key)) homes.set(key, (stage + homes.size) % this.#isTaken.length);
    return homes.get(key)!;
  }
}
