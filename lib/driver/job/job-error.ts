import { isAbsolute, relative } from 'node:path';
import { describeError, faultWithoutData, type ErrorData, type FailureReport } from '../../engine/failure';
import { framesIn, messageWithoutData } from '../../engine/without-data';
import { JobError, MillraceError } from '../../base/errors';
import { Fault, type SourcePosition } from '../../base/fault';
import { isOwnFrame } from '../../plan/call-site';
import type { Plan, StepId } from '../../plan/nodes';
import { redact } from '../../plan/redact';
import { stepName, stepTitle } from '../../plan/step-name';
import { TaskFailed } from '../runner';

const DEAD_LETTER_HINT = 'Fix the cause, or collect such elements as dead letters: docs/errors.md';
const STANDARD_ERRORS = { TypeError, RangeError, SyntaxError, ReferenceError, URIError };

/** What a report needs to know of an error, and cannot tell from its message. */
export interface ErrorFacts {
  readonly step: StepId | undefined;
  /** Without the element's line. */
  readonly message: string;
  readonly withoutData: string;
}

export const errorFacts = new WeakMap<Error, ErrorFacts>();

/** The error that `run` rejects with. `step` is who to blame for one that names nobody. */
export function toPublicError(error: unknown, plan: Plan, step?: StepId): MillraceError {
  if (error instanceof MillraceError) return error;
  if (error instanceof TaskFailed) return jobError(error.report, plan, error.cause);
  const at = error instanceof Fault ? error.position : undefined;
  const position = at && { ...at, file: redact(at.file, plan) };
  const described = describeError(error, plan);
  // The driver's own faults are about files and services, unless they name a line or pass on another's words.
  const isAboutRecords = !(error instanceof Fault) || at?.line !== undefined || error.cause !== undefined;
  const withoutData = isAboutRecords ? faultWithoutData(error, plan) : described.message;
  return jobError({ step, position, error: described, withoutData }, plan, error);
}

/** Awaits work that the driver does for a step, such as listing its files. */
export async function onBehalfOf<Result>(plan: Plan, step: StepId, work: () => Promise<Result>): Promise<Result> {
  try {
    return await work();
  } catch (error) {
    throw toPublicError(error, plan, step);
  }
}

function jobError(
  { step, position, element, error, withoutData }: FailureReport,
  plan: Plan,
  original: unknown,
): JobError {
  const who = step === undefined ? 'The job' : `Step ${stepTitle(plan, step)}`;
  const heading = `${who} failed${position ? ` at ${placeOf(position)}` : ''}`;
  const hint = error.hint ?? (element !== undefined && DEAD_LETTER_HINT);
  const text = (...lines: (string | false)[]): string => [heading, ...lines].filter(Boolean).join('\n');
  const message = text(errorText(error), hint);
  const failure = new JobError(text(errorText(error), element !== undefined && `Element: ${element}`, hint), {
    step: step === undefined ? undefined : stepName(plan, step),
    location: step === undefined ? undefined : plan.steps[step].site.location,
    position,
    element,
    // The original may show a secret.
    cause: original !== undefined && plan.secrets.get().length === 0 ? original : revive(error),
  });
  // A fault's advice may quote the record too.
  const isWhole = withoutData === error.message && !element && !position?.line;
  const hidden = isWhole
    ? message
    : text(
        withoutData ?? errorText(error, (each) => messageWithoutData({ ...each.properties, ...each })),
        !error.hint && hint,
      );
  errorFacts.set(failure, { step, message, withoutData: hidden });
  return failure;
}

/** The same error, with a line added at its end. */
export function withLine(error: JobError, line: string): JobError {
  const longer = new JobError(`${error.message}\n${line}`, error);
  const { step, message = error.message, withoutData = message } = errorFacts.get(error) ?? {};
  errorFacts.set(longer, { step, message: `${message}\n${line}`, withoutData: `${withoutData}\n${line}` });
  return longer;
}

/** The message, and the user's part of the stack. */
export function errorText(error: ErrorData, messageOf = ({ message }: ErrorData): string => message): string {
  if (error.stack === undefined) return messageOf(error);
  const frames = framesIn(error).filter((line) => !isOwnFrame(line) && !/[ (]node:internal/.test(line));
  const cause = error.cause ? [`Caused by ${errorText(error.cause, messageOf)}`] : [];
  return [`${error.name}: ${messageOf(error)}`, ...frames, ...cause].join('\n');
}

/** An error like the one that another process threw. */
export function revive({ name, message, stack, properties, cause }: ErrorData): Error {
  const type = Object.hasOwn(STANDARD_ERRORS, name) ? STANDARD_ERRORS[name as keyof typeof STANDARD_ERRORS] : Error;
  const error = Object.assign(new type(message, cause && { cause: revive(cause) }), properties);
  Object.defineProperty(error, 'name', { value: name, configurable: true, writable: true });
  error.stack = stack ?? `${name}: ${message}`;
  return error;
}

export function placeOf({ file, line }: SourcePosition): string {
  const near = isAbsolute(file) ? relative(process.cwd(), file) : file;
  const shown = near.startsWith('..') && isAbsolute(file) ? file : near;
  return line === undefined ? shown : `${shown}:${line}`;
}
