import type { SourceOutput } from '../plan/source';
import type { Wait } from '../plan/wait';
import { validate, type Validator, type Verdict } from '../schema/validator';

/** Emits what a validator makes of a value, or rejects the record that the value came from. */
export function emitValidated(
  validator: Validator,
  value: unknown,
  record: () => string,
  output: SourceOutput<unknown>,
): Wait {
  const settle = (verdict: Verdict): Wait =>
    verdict.error ? output.reject(record(), verdict.error) : output.emit(verdict.value);
  const verdict = validate(validator, value);
  return 'then' in verdict ? verdict.then(settle) : settle(verdict);
}
