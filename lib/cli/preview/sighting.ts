import { inspect } from 'node:util';
import type { Plan, StepId } from '../../plan/nodes';
import { redact } from '../../plan/redact';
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
  readonly #plan: Plan;

  constructor(
    plan: Plan,
    readonly step: StepId,
    readonly details: { readonly output?: string; readonly quota?: Quota; readonly sink?: string } = {},
  ) {
    this.#plan = plan;
  }

  readonly see = (element: unknown): void => {
    if (++this.count > ELEMENTS_SHOWN) return;
    const text = redact(inspect(element, ON_ONE_LINE), this.#plan).replace(/\n\s*/g, ' ');
    this.shown.push(text.length > LONGEST_TEXT ? `${text.slice(0, LONGEST_TEXT)}…` : text);
  };
}
