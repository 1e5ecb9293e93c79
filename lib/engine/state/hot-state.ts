import type { HotTable } from './store';

/** A table that has lain this long has a quiet partition, or one that has moved to another worker. */
const COLD_MS = 60_000;

/** The tables that a worker keeps from one round to the next. They only spare it reading their logs again. */
export class HotState {
  readonly #held = new Map<string, { readonly hot: HotTable; readonly keptAt: number }>();
  #freeBytes: number;

  constructor(budgetBytes: number) {
    this.#freeBytes = budgetBytes;
  }

  /** A task changes a table, so it takes it out, and a task that fails leaves none. */
  take(stage: number, partition: number): HotTable | undefined {
    return this.#remove(`${stage} ${partition}`);
  }

  /** Whether a table fits, if need be in place of cold ones. If warm ones made way, each round would read them all again. */
  makeRoom(bytes: number, now: number): boolean {
    for (const [name, { keptAt }] of this.#held) {
      if (bytes <= this.#freeBytes || now - keptAt < COLD_MS) break;
      this.#remove(name);
    }
    return bytes <= this.#freeBytes;
  }

  keep(stage: number, partition: number, hot: HotTable, now: number): void {
    this.#held.set(`${stage} ${partition}`, { hot, keptAt: now });
    this.#freeBytes -= hot.table.bytes;
  }

  #remove(name: string): HotTable | undefined {
    const hot = this.#held.get(name)?.hot;
    this.#held.delete(name);
    this.#freeBytes += hot?.table.bytes ?? 0;
    return hot;
  }
}
