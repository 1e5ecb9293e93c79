import { inspect } from 'node:util';
import type { Plan, StepId } from '../../plan/nodes';
import { redact } from '../../plan/redact';
import { isGlobal, type Stamp } from '../../plan/stamp';
import { stepName } from '../../plan/step-name';
import type { Quota } from './first-records';

const ELEMENTS_SHOWN = 10;
// Strings are cut only after secrets are hidden, since half a secret would not be found.
const ON_ONE_LINE = { depth: 5, breakLength: Infinity, compact: true, maxArrayLength: 20, maxStringLength: null };
const LONGEST_TEXT = 1000;

/** What went by at one place of a previewed plan: an output of a step, or the input of a sink. */
export class Sample {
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
    this.times.push(stamp ? `${timeOf(stamp)}${stamp.pane.isRetraction ? ' retracted' : ''}`.trimStart() : '');
    const text = redact(inspect(element, ON_ONE_LINE), this.#plan).replace(/\n\s*/g, ' ');
    this.shown.push(text.length > LONGEST_TEXT ? `${text.slice(0, LONGEST_TEXT)}…` : text);
  };
}

function timeOf({ timestamp, window, pane }: Stamp): string {
  const iso = (time: number): string => new Date(time).toJSON()?.replace('.000Z', 'Z') ?? '';
  if (isGlobal(window)) return iso(timestamp);
  return `${iso(window.start)}/${iso(window.end)}${pane.timing === 'onTime' ? '' : ` ${pane.timing}`}`;
}

/** What a preview shows of one output of a step. `--json` prints these. */
interface Finding {
  readonly step: string;
  readonly location: string | undefined;
  readonly output: string | undefined;
  /** For a sink: what it would have written to. */
  readonly sink: string | undefined;
  readonly count: number;
  /** For a source: whether it was stopped before its end. */
  readonly cut: boolean | undefined;
  readonly elements: readonly string[];
  /** For each element, its window or its timestamp, if any has one. */
  readonly times: readonly string[] | undefined;
}

export function findingsOf({ plan, samples }: { plan: Plan; samples: readonly Sample[] }): Finding[] {
  return samples
    .filter(({ count, details }) => count > 0 || details.output !== 'late')
    .toSorted((a, b) => a.step - b.step)
    .map(({ step, details: { output, sink, quota }, count, shown, times }) => ({
      step: stepName(plan, step),
      location: plan.steps[step].site.location,
      output,
      sink,
      count,
      cut: quota?.isCut,
      elements: shown,
      times: times.some(Boolean) ? times : undefined,
    }));
}

export function describeFindings(findings: readonly Finding[], width: number): string {
  const sections = findings.map((finding, index) => {
    const { count, elements, times } = finding;
    const isRepeat = finding.sink !== undefined && String(elements) === String(findings[index - 1]?.elements);
    const more = count > elements.length ? [`… and ${count - elements.length} more`] : [];
    const timed = elements.map((element, at) => (times?.[at] ? `${times[at]}  ${element}` : element));
    const lines = isRepeat ? [] : [...timed, ...more];
    const cut = (line: string): string => (line.length > width ? `${line.slice(0, width - 1)}…` : line);
    return [headingOf(finding), ...lines.map((line) => cut(`  ${line}`))];
  });
  return sections.flatMap((lines) => lines.map((line) => `${line}\n`)).join('');
}

function headingOf({ step, location, output, sink, count, cut }: Finding): string {
  const title = `${step}${output === undefined ? '' : `, output ${output}`}${location ? ` (${location})` : ''}`;
  const amount = `${count} element${count === 1 ? '' : 's'}`;
  if (sink !== undefined) return `${title}: would write ${amount} to ${sink}`;
  return `${title}: ${cut && count > 0 ? 'the first ' : ''}${amount}`;
}
