import type { TaskResult } from '../../engine/task';

/** Lets the tasks of a stage run one after another, until a `take` has had enough from them. */
export class Quota {
  #left: number;
  #counting: Promise<void> = Promise.resolve();

  constructor(limit: number) {
    this.#left = limit;
  }

  async *admit<Order>(orders: Iterable<Order> | AsyncIterable<Order>): AsyncGenerator<Order> {
    if (this.#left === 0) return;
    for await (const order of orders) {
      yield order;
      await this.#counting;
      if (this.#left <= 0) return;
    }
  }

  count(results: Promise<TaskResult[]>): void {
    this.#counting = results.then((all) => all.forEach(({ taken = 0 }) => (this.#left -= taken)));
  }
}
