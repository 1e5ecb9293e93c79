import { JobError } from '../../base/errors';
import type { Plan } from '../../plan/nodes';
import { redact } from '../../plan/redact';
import { stepName } from '../../plan/step-name';
import type { Problem } from './job-statistics';

const HIDDEN = '…';
const QUOTED = /"(?:[^"\\\n]|\\.)*"/g;
/** In a printed element: strings, and numbers long enough not to turn up by chance. */
const VALUES = /'((?:[^'\\]|\\.)*)'|"((?:[^"\\]|\\.)*)"|`((?:[^`\\]|\\.)*)`|(\d[\d.]{2,})/g;
const FRAME = /^\s+at /;

/** The job's own error. Without `showData` it loses the element, and whatever in its message looks like part of one. */
export function failureOf(error: unknown, plan: Plan, showData: boolean): Omit<Problem, 'at'> {
  const text = redact(error instanceof Error ? error.message : String(error), plan);
  if (!(error instanceof JobError)) return { kind: 'failure', message: text };
  const { element } = error;
  const step = plan.steps.findIndex(
    ({ site }, id) => stepName(plan, id) === error.step && site.location === error.location,
  );
  const message = element === undefined ? text : text.replace(`\nElement: ${element}`, '');
  const found = { kind: 'failure', step: step < 0 ? undefined : step } as const;
  if (showData) return { ...found, message, element };
  const headingEnd = message.indexOf('\n', (error.step?.length ?? 0) + 'Step "'.length);
  if (headingEnd < 0) return { ...found, message };
  return { ...found, message: message.slice(0, headingEnd) + withoutData(message.slice(headingEnd), element) };
}

export function withoutData(text: string, element = ''): string {
  const values = [...element.matchAll(VALUES)]
    .map((match) => match.slice(1).find(Boolean) ?? '')
    .filter((value) => value.length > 1)
    .sort((a, b) => b.length - a.length);
  const hide = (line: string): string =>
    values.reduce((shown, value) => shown.replaceAll(value, HIDDEN), line).replace(QUOTED, `"${HIDDEN}"`);
  return text
    .split('\n')
    .map((line) => (FRAME.test(line) ? line : hide(line)))
    .join('\n');
}
