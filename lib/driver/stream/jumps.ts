import { LATE_COUNTER } from '../../engine/task';
import type { NodeId } from '../../plan/nodes';
import type { Totals } from '../job/totals';
import type { StreamResult } from '../result';

const DAY_MS = 86_400_000;
/** Further than a wrong time zone would put it. */
const MOST_AHEAD_MS = 2 * DAY_MS;
const LONGEST_STEP_MS = 180 * DAY_MS;

type Jump = NonNullable<StreamResult['jump']>;

/**
 * Notices what one wrong timestamp does to a watermark, after which elements are too late: it is far ahead of the clock,
 * or has made a long step in one round.
 */
export class JumpWatch {
  jump: Jump | undefined;
  #suspect: Jump | undefined;
  #last: Readonly<Record<NodeId, number>>;
  #lateBefore: number;

  constructor(watermarks: Readonly<Record<NodeId, number>>, totals: Totals) {
    this.#last = { ...watermarks };
    this.#lateBefore = totals.counter(LATE_COUNTER);
  }

  /** Call it after each round. It warns once. */
  note(watermarks: Readonly<Record<NodeId, number>>, totals: Totals): void {
    if (this.jump) return;
    const late = totals.counter(LATE_COUNTER);
    if (this.#suspect && late > this.#lateBefore)
      return process.emitWarning(describeJump((this.jump = this.#suspect)), 'MillraceWarning');
    let suspect: Jump | undefined;
    for (const [node, to] of Object.entries(watermarks)) {
      const from = this.#last[Number(node)];
      const isAhead = !this.#suspect && to > Date.now() + MOST_AHEAD_MS;
      const isLong = from > -Infinity && to - from > LONGEST_STEP_MS;
      if (to < Infinity && (isAhead || isLong)) suspect = from > -Infinity && from < to ? { from, to } : { to };
    }
    this.#suspect = suspect ?? this.#suspect;
    this.#last = { ...watermarks };
    this.#lateBefore = late;
  }
}

export function describeJump({ from, to }: Jump): string {
  const show = (time: number): string => new Date(time).toJSON() ?? String(time);
  return (
    `The watermark jumped${from === undefined ? '' : ` from ${show(from)}`} to ${show(to)}, and elements were then too late. ` +
    'If a timestamp was wrong, give withTimestamps a maxAhead and dead letters, and drain the job to reset the watermark.'
  );
}
