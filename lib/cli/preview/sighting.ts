import { inspect } from 'node:util';
import type { Plan, StepId } from '../../plan/nodes';
import { redact } from '../../plan/redact';
import { isGlobal, type Stamp } from '../../plan/stamp';
import type { Quota } from './first-records';

const ELEMENTS_SHOWN = 10;
// Strings are cut only after secrets are hidden, since half a secret would not be found.
const ON_ONE_LINE = { depth: 5, breakLength: Infinity, compact: true, maxArrayLength: 20, maxStringLength: null };
const LONGEST_TEXT = 1000;

/** What went by at one place of a previewed plan: an output of a step, or the input of a sink. */
export class Sighting {
  count = 0;
  /** Printed at once, since a later step may change an element, and a group expires. */
  readonly shown: string[] = [];
  /** For each of those: its window, or else its timestamp, or else nothing. */
  readonly times: string[] = [];
  readonly #plan: Plan;

  constructor(
    plan: Plan,
    readonly step: StepId,
    readonly details: { readonly output?: string; readonly quota?: Quota; readonly sink?: string } = {},
  ) {
    this.#plan = plan;
  }

  readonly see = (element: unknown, stamp?: Stamp): void => {
    if (++this.count > ELEMENTS_SHOWN) return;
    this.times.push(stamp ? timeOf(stamp) : '');
    const text = redact(inspect(element, ON_ONE_LINE), this.#plan).replace(/\n\s*/g, ' ');
    this.shown.push(text.length > LONGEST_TEXT ? `${text.slice(0, LONGEST_TEXT)}…` : text);
  };
}

function timeOf({ timestamp, window, pane }: Stamp): string {
  const iso = (time: number): string => new Date(time).toJSON()?.replace('.000Z', 'Z') ?? '';
  if (isGlobal(window)) return iso(timestamp);
  return `${iso(window.start)}/${iso(window.end)}${pane.timing === 'onTime' ? '' : ` ${pane.timing}`}`;
}
