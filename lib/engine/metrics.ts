import { inspect } from 'node:util';
import type { Counter, Distribution, Gauge } from '../plan/context';
import type { EngineMetrics, KeyTypeSeen } from '../plan/key-types';

/** What one task measured, as plain JSON. */
export interface MetricValues {
  readonly counters: [name: string, total: number][];
  readonly distributions: [name: string, spread: Spread][];
  readonly gauges: [name: string, value: number][];
  readonly keyTypes?: readonly KeyTypeSeen[];
}

export interface Spread {
  count: number;
  sum: number;
  min: number;
  max: number;
}

/** The metrics of one job in one process. Handles stay valid from task to task, so `setup` may keep them. */
export class MetricRegistry implements EngineMetrics {
  readonly #counters = new Map<string, CounterCell>();
  readonly #distributions = new Map<string, DistributionCell>();
  readonly #gauges = new Map<string, GaugeCell>();
  readonly #keyTypes = new Map<string, KeyTypeSeen>();

  counter(name: string): Counter {
    return this.#counters.get(name) ?? register(this.#counters, name, new CounterCell());
  }

  distribution(name: string): Distribution {
    return this.#distributions.get(name) ?? register(this.#distributions, name, new DistributionCell());
  }

  gauge(name: string): Gauge {
    return this.#gauges.get(name) ?? register(this.#gauges, name, new GaugeCell());
  }

  noteKeyType(seen: KeyTypeSeen): void {
    this.#keyTypes.set(seen.join(), seen);
  }

  /** Returns what was measured since the last call. */
  drain(): MetricValues {
    const keyTypes = this.#keyTypes.size > 0 ? { keyTypes: [...this.#keyTypes.values()] } : undefined;
    this.#keyTypes.clear();
    return {
      counters: take(this.#counters),
      distributions: take(this.#distributions),
      gauges: take(this.#gauges),
      ...keyTypes,
    };
  }
}

class CounterCell implements Counter {
  #total = 0;

  inc(amount = 1): void {
    this.#total += finite(amount);
  }

  take(): number {
    const total = this.#total;
    this.#total = 0;
    return total;
  }
}

class DistributionCell implements Distribution {
  #spread: Spread | undefined;

  update(value: number): void {
    finite(value);
    const spread = (this.#spread ??= { count: 0, sum: 0, min: value, max: value });
    spread.count++;
    spread.sum += value;
    if (value < spread.min) spread.min = value;
    if (value > spread.max) spread.max = value;
  }

  take(): Spread | undefined {
    const spread = this.#spread;
    this.#spread = undefined;
    return spread;
  }
}

class GaugeCell implements Gauge {
  #value: number | undefined;

  set(value: number): void {
    this.#value = finite(value);
  }

  take(): number | undefined {
    const value = this.#value;
    this.#value = undefined;
    return value;
  }
}

function register<Cell>(cells: Map<string, Cell>, name: string, cell: Cell): Cell {
  if (typeof name !== 'string') throw new TypeError(`A metric's name must be a string, not ${inspect(name)}.`);
  cells.set(name, cell);
  return cell;
}

function take<Value>(cells: ReadonlyMap<string, { take(): Value | undefined }>): [string, Value][] {
  return [...cells].flatMap(([name, cell]): [string, Value][] => {
    const value = cell.take();
    return value === undefined ? [] : [[name, value]];
  });
}

function finite(value: number): number {
  if (!Number.isFinite(value)) throw new TypeError(`A metric takes finite numbers, not ${inspect(value)}.`);
  return value;
}
