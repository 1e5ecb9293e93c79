import type { StepContext } from '../../plan/context';
import type { Fold } from './fold';

/** Accumulators that stand for their merger, earliest first. */
class Parts {
  readonly accumulators: unknown[];
  #count = 1;
  readonly #merge: Fold['merge'];
  readonly #context: StepContext;

  constructor(first: unknown, merge: Fold['merge'], context: StepContext) {
    this.accumulators = [first];
    this.#merge = merge;
    this.#context = context;
  }

  /** Merges parts of equal size only, so a merge that takes time in proportion to its inputs does not become quadratic. */
  push(accumulator: unknown): this {
    this.accumulators.push(accumulator);
    for (let count = ++this.#count; count % 2 === 0; count /= 2) this.#mergeLastTwo();
    return this;
  }

  merged(): unknown {
    while (this.accumulators.length > 1) this.#mergeLastTwo();
    this.#count = 1;
    return this.accumulators[0];
  }

  #mergeLastTwo(): void {
    const { accumulators } = this;
    accumulators.splice(-2, 2, this.#merge(accumulators.at(-2), accumulators.at(-1), this.#context));
  }
}

/**
 * For an `add` that keeps objects of a value and may also compare them by identity. It must see the value itself, yet
 * keep only copies. So the value goes into an accumulator of its own, and a copy of that is merged with the rest.
 */
export function mergingCopies(
  fold: Fold,
  isTaken: (value: unknown) => boolean,
  copy: (accumulator: unknown) => unknown,
): Fold {
  const { first, add, merge, extract, coder } = fold;
  const whole = (accumulator: unknown): unknown => (accumulator instanceof Parts ? accumulator.merged() : accumulator);
  return {
    ...fold,
    first: (value, context) => (isTaken(value) ? copy(first(value, context)) : first(value, context)),
    add: (accumulator, value, context): unknown => {
      if (!isTaken(value)) return add(whole(accumulator), value, context);
      const parts = accumulator instanceof Parts ? accumulator : new Parts(accumulator, merge, context);
      return parts.push(copy(first(value, context)));
    },
    merge: (a, b, context) => merge(whole(a), whole(b), context),
    extract: (accumulator, context) => extract(whole(accumulator), context),
    coder: {
      encode: (accumulator) => (coder ? coder.encode(whole(accumulator)) : whole(accumulator)),
      decode: (encoded) => (coder ? coder.decode(encoded) : encoded),
    },
  };
}
