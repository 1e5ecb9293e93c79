import type { HotTable } from './store';

interface Held {
  readonly stage: number;
  readonly partition: number;
  readonly hot: HotTable;
}

/** The tables that a worker keeps from one round to the next. They only spare it reading their logs again. */
export class HotState {
  readonly #held = new Map<string, Held>();
  #freeBytes: number;

  constructor(budgetBytes: number) {
    this.#freeBytes = budgetBytes;
  }

  /** A task changes a table, so it takes it out, and a task that fails leaves none. */
  take(stage: number, partition: number): HotTable | undefined {
    const hot = this.#held.get(`${stage} ${partition}`)?.hot;
    this.#held.delete(`${stage} ${partition}`);
    this.#freeBytes += hot?.table.bytes ?? 0;
    return hot;
  }

  /** Whether a table fits, if need be in place of the stage's partitions outside `range`, which other workers may have. */
  makeRoom(bytes: number, stage: number, { from, to }: { from: number; to: number }): boolean {
    for (const held of bytes > this.#freeBytes ? this.#held.values() : []) {
      if (held.stage === stage && (held.partition < from || held.partition >= to)) this.take(stage, held.partition);
    }
    return bytes <= this.#freeBytes;
  }

  keep(stage: number, partition: number, hot: HotTable): void {
    this.#held.set(`${stage} ${partition}`, { stage, partition, hot });
    this.#freeBytes -= hot.table.bytes;
  }
}
