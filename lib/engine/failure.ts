import { inspect, types } from 'node:util';
import { Fault, type SourcePosition } from '../base/fault';
import type { Plan, StepId } from '../plan/nodes';
import { redact } from '../plan/redact';
import type { PositionMark } from '../plan/source';
import { messageWithoutData } from './without-data';

const PREVIEW_LENGTH = 600;

/** Unwinds a task from the step that failed. The steps that it passes through leave it alone. */
export class StepFailure extends Error {
  override readonly name: string = 'StepFailure';
  readonly step: StepId | undefined;
  readonly element: string | undefined;
  readonly mark: PositionMark | undefined;

  constructor(step: StepId | undefined, cause: unknown, at?: { element?: unknown; mark?: PositionMark }) {
    super('A later step failed.', { cause });
    this.step = step;
    this.element = at && 'element' in at ? preview(at.element) : undefined;
    this.mark = at?.mark;
  }
}

/** Blames `step` for an error, unless a step has been blamed already. */
export function blame(step: StepId | undefined, error: unknown): StepFailure {
  return error instanceof StepFailure ? error : new StepFailure(step, error);
}

/** Does synchronous work that belongs to no element, and blames `step` if it throws. */
export function blaming(step: StepId, work: () => void): void {
  try {
    work();
  } catch (error) {
    throw blame(step, error);
  }
}

/** Why a task failed, as plain data with no secret in it. */
export interface FailureReport {
  readonly step?: StepId;
  readonly element?: string;
  readonly position?: SourcePosition;
  readonly error: ErrorData;
  /** For a fault, its message with nothing of any record in it. */
  readonly withoutData: string | undefined;
}

export interface ErrorData {
  readonly name: string;
  readonly message: string;
  /** Absent for a fault that Millrace found itself. */
  readonly stack?: string;
  readonly hint?: string;
  /** Own properties with primitive values, such as `code`. */
  readonly properties: Readonly<Record<string, unknown>>;
  readonly cause?: ErrorData;
}

export async function reportFailure(failure: StepFailure, plan: Plan): Promise<FailureReport> {
  const element = failure.element && cut(redact(failure.element, plan));
  const position = await findPosition(failure.cause, failure.mark, plan);
  const withoutData = faultWithoutData(failure.cause, plan);
  return { step: failure.step, element, position, error: describeError(failure.cause, plan), withoutData };
}

/** Only where a fault was made is its stack at hand. Other errors are left to the driver, which has the user's files. */
export function faultWithoutData(error: unknown, plan: Pick<Plan, 'secrets'> | undefined): string | undefined {
  if (!(error instanceof Fault)) return undefined;
  const message = error.withoutData ?? (error.fatal ? error.message : messageWithoutData(error));
  return plan ? redact(message, plan) : message;
}

export async function findPosition(
  error: unknown,
  mark: PositionMark | undefined,
  plan: Plan,
): Promise<SourcePosition | undefined> {
  // The input may be gone by now, which must not hide the error at hand.
  const position = (error instanceof Fault && error.position) || (await mark?.().catch(() => undefined));
  return position && { ...position, file: redact(position.file, plan) };
}

let withUsersPaths = (text: string): string => text;

/** For a process that runs copies of the user's files: errors and dead letters should name the files themselves. */
export function showPathsAs(show: (text: string) => string): void {
  withUsersPaths = show;
}

export function describeError(error: unknown, plan?: Pick<Plan, 'secrets'>, depth = 0): ErrorData {
  const hide = (text: string): string => withUsersPaths(plan ? redact(text, plan) : text);
  if (!isErrorLike(error)) {
    const message = typeof error === 'string' ? error : preview(error);
    return { name: 'Error', message: cut(hide(message)), properties: {} };
  }
  const fault = error instanceof Fault;
  const properties = Object.entries(fault ? {} : error)
    .filter(([, value]) => ['string', 'number', 'boolean'].includes(typeof value))
    .map(([key, value]) => [key, typeof value === 'string' ? hide(value) : value]);
  return {
    name: String(error.name),
    message: hide(String(error.message)),
    stack: fault || typeof error.stack !== 'string' ? undefined : hide(error.stack),
    hint: fault && error.hint ? hide(error.hint) : undefined,
    properties: Object.fromEntries(properties),
    cause: error.cause === undefined || depth >= 4 ? undefined : describeError(error.cause, plan, depth + 1),
  };
}

export function preview(element: unknown): string {
  try {
    return inspect(element, { depth: 4, breakLength: Infinity, compact: true, maxArrayLength: 10 });
  } catch {
    return '(a value that cannot be printed)';
  }
}

function cut(text: string): string {
  return text.length > PREVIEW_LENGTH ? `${text.slice(0, PREVIEW_LENGTH)}…` : text;
}

function isErrorLike(error: unknown): error is Error {
  return (
    types.isNativeError(error) ||
    error instanceof Error ||
    Object.prototype.toString.call(error) === '[object DOMException]'
  );
}
