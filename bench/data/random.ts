/** A seeded generator: the same seed gives the same data on every machine. */
export class Random {
  #state: number;

  constructor(seed: number) {
    this.#state = (seed * 2654435761 + 1) >>> 0;
  }

  /** From 0 up to, but not including, 1. */
  fraction(): number {
    this.#state = (this.#state * 1664525 + 1013904223) >>> 0;
    let mixed = Math.imul(this.#state ^ (this.#state >>> 16), 0x45d9f3b);
    mixed ^= mixed >>> 15;
    return (mixed >>> 0) / 2 ** 32;
  }

  /** An integer, both ends included. */
  between(low: number, high: number): number {
    return low + Math.floor(this.fraction() * (high - low + 1));
  }

  pick<T>(items: readonly T[]): T {
    return items[this.between(0, items.length - 1)];
  }

  /** An index below `size`, with the low ones far likelier, as words are in a text. */
  zipf(size: number): number {
    return Math.floor(size ** this.fraction()) - 1;
  }

  list<T>(shortest: number, longest: number, make: () => T): T[] {
    const items: T[] = [];
    for (let left = this.between(shortest, longest); left > 0; left--) items.push(make());
    return items;
  }
}

/** Maps distinct indexes to distinct 31-bit ids in no useful order. */
export function scatter(index: number): number {
  return Math.imul(index + 1, 0x9e3779b1) & 0x7fffffff;
}
