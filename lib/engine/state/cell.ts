import type { Wait } from '../../plan/wait';
import type { Space } from './space';

/** The times of one round. A bounded job is one round, in which the watermark goes from -Infinity to Infinity. */
export interface Clock {
  /** The watermark at which the round's elements arrive. */
  readonly previous: number;
  /** Windows that end by this time had expired before the round. */
  readonly expiredEnd: number;
  readonly watermark: number;
  readonly processingTime: number;
}

/** Work that yields only when a later step makes it wait. */
export type Work = Generator<Promise<void>, void>;

/** The state of one key of a shuffle, while a task has it open. */
export interface Cell {
  /** Takes in a group for each input, if any came, and emits all that is due. */
  run(groups: readonly Iterable<unknown>[] | undefined): Work;
  /** Nothing, if nothing is left. Wake-ups are then later than the clock. */
  save(): SavedCell | undefined;
}

/** A cell's `data` has no array of a user's in its outermost levels, as many as this. */
export const OWN_DEPTH = 3;

/** Times are whole milliseconds, and Infinity for never. */
export interface SavedCell {
  readonly data: unknown;
  readonly eventWake: number;
  readonly processingWake: number;
  readonly hold: number;
}

/** `data` is what the cell saved last, if anything. */
export type OpenCell = (key: unknown, data: unknown, space: Space) => Cell;

export function perform(work: Work): Wait {
  const first = work.next();
  return first.done ? undefined : finish(first.value, work);
}

async function finish(wait: Promise<void>, work: Work): Promise<void> {
  await wait;
  for (const next of work) await next;
}
