import type { SourcePosition } from './fault';

/** The base of every error that Millrace throws. */
export class MillraceError extends Error {
  override readonly name: string = 'MillraceError';
}

/** An option or flag is missing, unknown or of the wrong type. Nothing ran. */
export class UsageError extends MillraceError {
  override readonly name: string = 'UsageError';
}

/** The pipeline cannot run as it is written or where it is defined. Its output is untouched. */
export class PipelineError extends MillraceError {
  override readonly name: string = 'PipelineError';
}

/** The job was stopped through its `signal`, whose reason is the `cause`. Its output is untouched. */
export class AbortError extends MillraceError {
  override readonly name: string = 'AbortError';
}

/** The pool has as many jobs waiting as it allows. This one did not start. */
export class QueueFullError extends MillraceError {
  override readonly name: string = 'QueueFullError';
}

export interface JobErrorDetails {
  readonly step?: string;
  readonly location?: string;
  readonly position?: SourcePosition;
  readonly element?: string;
  readonly cause?: unknown;
}

/** The job failed. `cause` is the original error, with its stack. */
export class JobError extends MillraceError {
  override readonly name: string = 'JobError';
  /** The name of the step that failed. */
  readonly step: string | undefined;
  /** Where that step is written, as `movies.ts:21`. */
  readonly location: string | undefined;
  /** The input record that was being processed, for a step that no shuffle separates from its reader. */
  readonly position: SourcePosition | undefined;
  /** The element that the step failed on, printed and cut short. */
  readonly element: string | undefined;

  constructor(message: string, details: JobErrorDetails = {}) {
    super(message, details.cause === undefined ? undefined : { cause: details.cause });
    this.step = details.step;
    this.location = details.location;
    this.position = details.position;
    this.element = details.element;
  }
}
