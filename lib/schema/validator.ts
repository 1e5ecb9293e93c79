import type { StandardSchemaV1 } from '@standard-schema/spec';
import { Fault } from '../base/fault';

/** A Standard Schema validator, such as one of zod's or valibot's, whose output is `Row`. */
export type Validator<Row = unknown> = StandardSchemaV1<unknown, Row>;

export type Verdict = { readonly value: unknown; readonly error?: undefined } | { readonly error: Error };

const MAX_ISSUES_SHOWN = 5;

export function isValidator(value: unknown): value is Validator {
  return typeof (value as Validator | undefined)?.['~standard']?.validate === 'function';
}

/** Returns a promise only if the validator does. A validator that throws has refused the value. */
export function validate(validator: Validator, value: unknown): Verdict | Promise<Verdict> {
  try {
    const result = validator['~standard'].validate(value);
    return 'then' in result ? result.then(verdictOf, refusal) : verdictOf(result);
  } catch (error) {
    return refusal(error);
  }
}

function refusal(thrown: unknown): Verdict {
  const isError = typeof (thrown as Error | undefined)?.message === 'string';
  return { error: isError ? (thrown as Error) : new Fault(`The schema threw ${String(thrown)}.`) };
}

function verdictOf(result: StandardSchemaV1.Result<unknown>): Verdict {
  if (!result.issues) return { value: result.value };
  const shown = result.issues.slice(0, MAX_ISSUES_SHOWN).map(describeIssue);
  if (result.issues.length > shown.length) shown.push(`and ${result.issues.length - shown.length} more`);
  return { error: new Fault(`The record does not fit its schema: ${shown.join('; ')}.`) };
}

function describeIssue({ path = [], message }: StandardSchemaV1.Issue): string {
  const place = path.map((step) => String(typeof step === 'object' ? step.key : step)).join('.');
  return place === '' ? message : `${place}: ${message}`;
}
