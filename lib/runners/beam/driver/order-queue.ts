import type { Order, Questions } from '../parcels';
import { News } from './news';

type Poll = Questions['poll'];

/** A stream's orders, on their way to the pump. It sees from the pump's polls when the engine has rolled back. */
export class OrderQueue {
  readonly #rollsBack: boolean;
  readonly #rolledBack: () => void;
  readonly #news = new News();
  /** Those that the engine has not shown to have taken, and the number of the first. */
  #orders: Order[] = [];
  #last: Poll[0] | undefined;
  #handedOut = 0;
  #polls = 0;
  #wasBehind = false;
  #isOver = false;

  constructor(rollsBack: boolean, rolledBack: () => void) {
    this.#rollsBack = rollsBack;
    this.#rolledBack = rolledBack;
  }

  add(order: Order): void {
    // The tasks of a stage come in one turn, and go in one poll.
    if (this.#orders.push(order) === this.#handedOut + 1) setImmediate(() => this.#news.announce());
  }

  /** The pump then stops. */
  end(): void {
    this.#isOver = true;
    this.#news.announce();
  }

  async poll(question: Poll[0]): Promise<Poll[1]> {
    const last = this.#last ?? question;
    const taken = question.cursor - last.cursor;
    // A duplicate of a bundle that is long done asks once. An engine that has gone back asks again.
    const isDuplicate = !this.#rollsBack && taken < 0 && !this.#wasBehind;
    this.#wasBehind = isDuplicate;
    if (isDuplicate) return { orders: [], isOver: this.#isOver };
    // A bundle that is run again asks for the same orders, or for as many as an earlier try of it was given.
    const isRolledBack = this.#rollsBack
      ? taken !== this.#handedOut || question.instance !== last.instance
      : taken < 0 || taken > this.#orders.length;
    this.#orders.splice(0, isRolledBack ? Infinity : taken);
    [this.#last, this.#handedOut] = [question, 0];
    if (isRolledBack) this.#rolledBack();
    this.#polls++;
    this.#news.announce();
    await this.#news.until(() => this.#orders.length > 0 || this.#isOver, question.waitMs);
    // Nobody waits for the answer to a poll that a later one has overtaken.
    if (this.#last !== question) return { orders: [], isOver: false };
    this.#handedOut = this.#orders.length;
    return { orders: [...this.#orders], isOver: this.#isOver };
  }

  /** Resolves after the next poll, which shows any rollback that came before the call. */
  async nextPoll(signal: AbortSignal): Promise<void> {
    const before = this.#polls;
    while (!signal.aborted && !(await this.#news.until(() => this.#polls > before, 100)));
    signal.throwIfAborted();
  }
}
