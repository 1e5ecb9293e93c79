import { Fault } from '../../base/fault';
import type { BatchConsumer } from '../../plan/batches';
import type { SourceOutput } from '../../plan/source';
import type { Wait } from '../../plan/wait';
import type { Batch } from '../../schema/columns';
import type { Pace } from './pace';

export type Span = readonly [from: number, to: number];
type Paced = Pick<Pace, 'stride' | 'time' | 'shouldSplit'> & Partial<Pick<Pace, 'recordsPerTask'>>;

/** Lets the range end after any record. */
export const ONE_BY_ONE: Paced = { stride: 1, time: (_count, push) => push(), shouldSplit: () => false };

/** Stops a reader. It is a fault, so that a reader of files still checks that they have not changed. */
class PastTheRange extends Fault {}

/**
 * Lets only a range of a split's records, rejected ones included, through to a stage. That is how a running task is split,
 * whatever its format: it ends its range early and counts the rest, and new tasks read the split again with ranges of that.
 */
export class RecordRange {
  readonly #from: number;
  #to: number;
  /** Where the range ended at first. */
  #end: number;
  readonly #pace: Paced | undefined;
  /** The number of the reader's next record. */
  #next = 0;
  /** Up to here, records pass with no further thought. */
  #clearUpTo = 0;

  constructor([from, to]: Span, pace: Paced | undefined) {
    this.#from = from;
    this.#to = this.#end = to;
    this.#pace = pace;
  }

  /** Runs the reader, and gives the records that it left for other tasks, in at most `pieces` spans. */
  async read(reading: () => Promise<void>, pieces: number): Promise<Span[]> {
    await reading().catch((error: unknown) => (error instanceof PastTheRange ? undefined : Promise.reject(error)));
    const [from, left] = [this.#to, (this.#end < Infinity ? this.#end : this.#next) - this.#to];
    const count = Math.max(0, Math.min(pieces, left));
    // Costly records often lie together, so those that come next are shared out, and the last piece has all others.
    const size = Math.min(left / count, this.#pace?.recordsPerTask ?? Infinity);
    const edge = (piece: number): number => from + (piece === count ? left : Math.floor(size * piece));
    return Array.from({ length: count }, (_, piece) => [edge(piece), edge(piece + 1)]);
  }

  /** Ends the range where the reader is, and leaves nothing to other tasks. */
  stop(): void {
    this.#to = this.#end = this.#clearUpTo = this.#next;
  }

  each<A, B>(push: (a: A, b: B) => Wait): (a: A, b?: B) => Wait {
    return (a, b) => {
      if (this.#next < this.#clearUpTo) return (this.#next++, push(a, b!));
      if (this.#admit(1, this.#pace) === 0) return void this.#next++;
      this.#clearUpTo = Math.min(this.#to, this.#next++ + (this.#pace?.stride ?? Infinity));
      return this.#pace ? this.#pace.time(1, () => push(a, b!)) : push(a, b!);
    };
  }

  /** What gives no record belongs with the record before it. */
  skips(skip: SourceOutput<unknown>['skip']): SourceOutput<unknown>['skip'] {
    return (what, count) => {
      if ((this.#from === 0 || this.#next > this.#from) && this.#next <= this.#to) skip(what, count);
    };
  }

  /** A consumer that `isCheap` is given whole batches, and is no reason to split. */
  batches(consumer: BatchConsumer, isCheap: boolean): BatchConsumer {
    const pace = isCheap ? undefined : this.#pace;
    const emit = (batch: Batch, from: number, to: number): Wait => {
      this.#clearUpTo = 0;
      for (let row = from; row < to;) {
        const admitted = this.#admit(to - row, pace);
        const before = this.#from - this.#next;
        const count =
          admitted > 0
            ? Math.min(admitted, pace?.stride ?? Infinity)
            : Math.min(to - row, before > 0 ? before : Infinity);
        const [start, end] = [row, (row += count)];
        this.#next += count;
        if (admitted === 0) continue;
        const wait = pace ? pace.time(count, () => consumer.emit(batch, start, end)) : consumer.emit(batch, start, end);
        if (wait) return wait.then(() => emit(batch, end, to));
      }
      return undefined;
    };
    const { fields, skipping } = consumer;
    const trySkip: NonNullable<typeof skipping>['trySkip'] = (rows, boundsOf) => {
      const isInside = rows === 0 || (this.#next >= this.#from && this.#next + rows <= this.#to);
      return isInside && skipping!.trySkip(rows, boundsOf) && ((this.#next += rows), true);
    };
    return { fields, emit, skipping: skipping && { ...skipping, trySkip } };
  }

  /** How many of the next `count` records are in the range. */
  #admit(count: number, pace: Paced | undefined): number {
    // What is left is read only to count it.
    if (this.#next >= this.#to && this.#end < Infinity) throw new PastTheRange('The range of records has ended.');
    if (this.#next < this.#from || this.#next >= this.#to) return 0;
    if (this.#next > this.#from && this.#to === this.#end && pace?.shouldSplit()) this.#to = this.#next;
    return Math.min(count, this.#to - this.#next);
  }
}
