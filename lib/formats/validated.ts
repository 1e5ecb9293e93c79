import type { SourceOutput } from '../plan/source';
import type { Wait } from '../plan/wait';
import { validate, type Validator, type Verdict } from '../schema/validator';

/** An output that adds fields to each row, which a validator must see. */
export interface CompletingOutput extends SourceOutput<unknown> {
  readonly complete?: (row: unknown) => unknown;
  /** Takes a row that is complete. */
  readonly emitWhole?: (row: unknown) => Wait;
}

/** Emits what a validator makes of a value, or rejects the record that the value came from. */
export function emitValidated(
  validator: Validator,
  value: unknown,
  record: () => string,
  output: CompletingOutput,
): Wait {
  const { complete, emitWhole = output.emit } = output;
  const settle = (verdict: Verdict): Wait =>
    verdict.error ? output.reject(record(), verdict.error) : emitWhole(verdict.value);
  const verdict = validate(validator, complete ? complete(value) : value);
  return 'then' in verdict ? verdict.then(settle) : settle(verdict);
}
