import type { OperatorHost } from '../../plan/element-fn';
import type { PositionMark } from '../../plan/source';
import type { Stamp } from '../../plan/stamp';
import type { Wait } from '../../plan/wait';

/** The elements of one call. */
export interface Request {
  readonly elements: unknown[];
  readonly marks: (PositionMark | undefined)[];
  /** Empty where elements have none. */
  readonly stamps: Stamp[];
}

type Outcome = { readonly results: readonly unknown[] } | { readonly error: unknown };

interface Slot {
  readonly request: Request;
  readonly settled: Promise<unknown>;
  outcome?: Outcome;
}

/** Calls that overlap, whose results go on in the order of their elements. */
export class CallWindow {
  readonly #host: OperatorHost;
  readonly #capacity: number;
  readonly #slots: Slot[] = [];

  constructor(host: OperatorHost, capacity: number) {
    this.#host = host;
    this.#capacity = capacity;
  }

  /** `results` has one for each element. Waits if the window is full. */
  add(request: Request, results: Promise<readonly unknown[]>): Wait {
    const settled = results.then(
      (values) => (slot.outcome = { results: values }),
      (error: unknown) => (slot.outcome = { error }),
    );
    const slot: Slot = { request, settled };
    const isFull = this.#slots.push(slot) >= this.#capacity;
    return isFull || this.#slots[0].outcome ? this.drain(this.#capacity - 1) : undefined;
  }

  /** Passes on what is ready, and waits until at most `keep` calls are left. */
  async drain(keep: number): Promise<void> {
    while (this.#slots.length > keep || this.#slots[0]?.outcome) {
      const slot = this.#slots.shift()!;
      await slot.settled;
      await this.#deliver(slot.request, slot.outcome!);
    }
  }

  async #deliver({ elements, marks, stamps }: Request, outcome: Outcome): Promise<void> {
    const host = this.#host;
    for (let i = 0; i < elements.length; i++) {
      host.stamps?.use(stamps[i]);
      const wait =
        'error' in outcome ? host.fail(elements[i], outcome.error, marks[i]) : host.emit[0](outcome.results[i]);
      if (wait) await wait;
    }
  }
}
