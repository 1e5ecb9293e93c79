import { MultiMap } from '../../base/graph';
import type { ExchangeId } from '../../compiler/stage';
import type { ElementFile, ShuffleFile, TaskResult } from '../../engine/task';

/** The one result that counts for each task of a round. Everything is read from here in the order of stages and tasks. */
export class Ledger {
  readonly #results: (readonly TaskResult[])[] = [];
  /** The stages that wrote to each exchange. */
  readonly #writers = new MultiMap<ExchangeId, number>();

  record(stage: number, results: readonly TaskResult[]): void {
    this.#results[stage] = results;
    const written = results.flatMap(({ shuffled, stored }) => [...Object.keys(shuffled), ...Object.keys(stored)]);
    for (const exchange of new Set(written)) this.#writers.add(exchange, stage);
  }

  get results(): TaskResult[] {
    return this.#results.flat();
  }

  resultsOf(stage: number): readonly TaskResult[] {
    return this.#results[stage];
  }

  shuffled(exchange: ExchangeId): ShuffleFile[] {
    return this.#resultsWith(exchange).flatMap(({ shuffled }) => shuffled[exchange] ?? []);
  }

  stored(exchange: ExchangeId): ElementFile[] {
    return this.#resultsWith(exchange).flatMap(({ stored }) => stored[exchange] ?? []);
  }

  #resultsWith(exchange: ExchangeId): TaskResult[] {
    const stages = this.#writers.get(exchange).toSorted((a, b) => a - b);
    return stages.flatMap((stage) => this.#results[stage]);
  }
}
