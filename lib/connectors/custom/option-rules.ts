import { PipelineError } from '../../base/errors';
import { checkOptions, type Rule } from '../../formats/options';
import { isSchema } from '../../schema/field';

export const TEXT: Rule = [(value): boolean => typeof value === 'string' && value !== '', 'text'];
export const SCHEMA: Rule = [isSchema, 'what schema() returns'];
export const COUNT: Rule = [
  (value): boolean => Number.isSafeInteger(value) && (value as number) >= 1,
  'a whole number of at least 1',
];

export function oneOf(...choices: string[]): Rule {
  return [(value): boolean => choices.includes(value as string), `one of ${choices.join(', ')}`];
}

/** It never shows a value, which may be a credential in the wrong place. */
export function checkDatabaseOptions(connector: string, options: unknown, rules: Readonly<Record<string, Rule>>): void {
  if (typeof options !== 'object' || options === null || !('schema' in options) || options.schema === undefined) {
    throw new PipelineError(`${connector}() needs an object of options, with a schema and a table or a query.`);
  }
  // The other form's options may be there as undefined: a table's beside a query, or the other way round.
  const given = Object.entries(options).filter(([, value]) => value !== undefined);
  checkOptions(connector, Object.fromEntries(given), rules, { hidesValues: true });
}
