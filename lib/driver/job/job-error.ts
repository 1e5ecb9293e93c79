import { isAbsolute, relative } from 'node:path';
import { describeError, type ErrorData, type FailureReport } from '../../engine/failure';
import { JobError, MillraceError } from '../../base/errors';
import { Fault, type SourcePosition } from '../../base/fault';
import { isOwnFrame } from '../../plan/call-site';
import type { Plan, StepId } from '../../plan/nodes';
import { redact } from '../../plan/redact';
import { stepName, stepTitle } from '../../plan/step-name';
import { TaskFailed } from '../runner';

const DEAD_LETTER_HINT = 'Fix the cause, or collect such elements as dead letters: docs/errors.md';
const STANDARD_ERRORS = { TypeError, RangeError, SyntaxError, ReferenceError, URIError };

/** The error that `run` rejects with. `step` is who to blame for one that names nobody. */
export function toPublicError(error: unknown, plan: Plan, step?: StepId): MillraceError {
  if (error instanceof MillraceError) return error;
  if (error instanceof TaskFailed) return jobError(error.report, plan, error.cause);
  const at = error instanceof Fault ? error.position : undefined;
  const position = at && { ...at, file: redact(at.file, plan) };
  return jobError({ step, position, error: describeError(error, plan) }, plan, error);
}

/** Awaits work that the driver does for a step, such as listing its files. */
export async function onBehalfOf<Result>(plan: Plan, step: StepId, work: () => Promise<Result>): Promise<Result> {
  try {
    return await work();
  } catch (error) {
    throw toPublicError(error, plan, step);
  }
}

function jobError({ step, position, element, error }: FailureReport, plan: Plan, original: unknown): JobError {
  const who = step === undefined ? 'The job' : `Step ${stepTitle(plan, step)}`;
  const lines = [
    `${who} failed${position ? ` at ${place(position)}` : ''}`,
    errorText(error),
    element !== undefined && `Element: ${element}`,
    error.hint ?? (element !== undefined && DEAD_LETTER_HINT),
  ];
  return new JobError(lines.filter(Boolean).join('\n'), {
    step: step === undefined ? undefined : stepName(plan, step),
    location: step === undefined ? undefined : plan.steps[step].site.location,
    position,
    element,
    // The original may show a secret.
    cause: original !== undefined && plan.secrets.get().length === 0 ? original : revive(error),
  });
}

/** The message, and the user's part of the stack. */
export function errorText({ name, message, stack, cause }: ErrorData): string {
  if (stack === undefined) return message;
  const frames = stack
    .split('\n')
    .filter((line) => /^\s+at /.test(line) && !isOwnFrame(line) && !/[ (](node:internal|millrace:)/.test(line));
  return [`${name}: ${message}`, ...frames, ...(cause ? [`Caused by ${errorText(cause)}`] : [])].join('\n');
}

/** An error like the one that another process threw. */
export function revive({ name, message, stack, properties, cause }: ErrorData): Error {
  const type = Object.hasOwn(STANDARD_ERRORS, name) ? STANDARD_ERRORS[name as keyof typeof STANDARD_ERRORS] : Error;
  const error = Object.assign(new type(message, cause && { cause: revive(cause) }), properties);
  Object.defineProperty(error, 'name', { value: name, configurable: true, writable: true });
  error.stack = stack ?? `${name}: ${message}`;
  return error;
}

function place({ file, line }: SourcePosition): string {
  const near = isAbsolute(file) ? relative(process.cwd(), file) : file;
  const shown = near.startsWith('..') && isAbsolute(file) ? file : near;
  return line === undefined ? shown : `${shown}:${line}`;
}
