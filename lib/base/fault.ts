/** A place in an input file. `line` counts from 1 and is where the record begins. */
export interface SourcePosition {
  readonly file: string;
  readonly line?: number;
}

export interface FaultDetails {
  /** What the user can do about it, as a sentence. */
  readonly hint?: string;
  /** Set when the fault is not about the record that the reader last emitted or rejected. */
  readonly position?: SourcePosition;
  /** The fault is in the engine's own storage, so no element is to blame, and dead letters must not absorb it. */
  readonly fatal?: boolean;
  readonly cause?: unknown;
  /** The message with `…` for a record's data. By default a report leaves out all that was put in at run time. */
  readonly withoutData?: string;
  /** For code that must tell this kind of fault from others. */
  readonly code?: 'wrong-width' | 'invalid-json' | 'no-files';
}

/**
 * A problem with data or files that Millrace itself found. The message states the cause alone: the engine adds the
 * step and the input position, and shows no stack, since no user code is in it.
 */
export class Fault extends Error {
  /** What users see, in dead letters. */
  override readonly name: string = 'DataError';
  readonly hint: string | undefined;
  readonly position: SourcePosition | undefined;
  readonly fatal: boolean;
  readonly withoutData: string | undefined;
  readonly code: FaultDetails['code'];

  constructor(message: string, details: FaultDetails = {}) {
    super(message, details.cause === undefined ? undefined : { cause: details.cause });
    this.hint = details.hint;
    this.position = details.position;
    this.fatal = details.fatal ?? false;
    this.withoutData = details.withoutData;
    this.code = details.code;
  }
}

/** An error's message and, for a fault that belongs to no step, its hint. */
export function explained(error: unknown): string {
  const { message, hint } = error as Partial<Fault>;
  return hint ? `${message}\n${hint}` : String(message);
}
