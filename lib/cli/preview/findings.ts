import { stepName } from '../../plan/step-name';
import type { Preview } from './rewrite';

/** What a preview shows of one output of a step. `--json` prints these. */
export interface Finding {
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

export function findingsOf({ plan, sightings }: Preview): Finding[] {
  return sightings
    .filter(({ count, details }) => count > 0 || details.output !== 'late')
    .toSorted((a, b) => a.step - b.step)
    .map(({ step, details: { output, sink, quota }, count, shown, times }) => ({
      ...{ step: stepName(plan, step), location: plan.steps[step].site.location, output, sink },
      ...{ count, cut: quota?.isCut, elements: shown, times: times.some(Boolean) ? times : undefined },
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
