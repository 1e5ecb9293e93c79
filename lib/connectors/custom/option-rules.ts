import { PipelineError } from '../../base/errors';
import { isSchema } from '../../schema/field';

export type OptionRule = readonly [test: (value: unknown) => boolean, expected: string];

export const TEXT: OptionRule = [(value): boolean => typeof value === 'string' && value !== '', 'text'];
export const SCHEMA: OptionRule = [isSchema, 'what schema() returns'];
export const COUNT: OptionRule = [
  (value): boolean => Number.isSafeInteger(value) && (value as number) >= 1,
  'a whole number of at least 1',
];

export function oneOf(...choices: string[]): OptionRule {
  return [(value): boolean => choices.includes(value as string), `one of ${choices.join(', ')}`];
}

/** Checks the options of a database connector. It never shows a value, which may be a credential in the wrong place. */
export function checkOptions(connector: string, options: unknown, rules: Readonly<Record<string, OptionRule>>): void {
  if (typeof options !== 'object' || options === null || !('schema' in options) || options.schema === undefined) {
    throw new PipelineError(`${connector}() needs an object of options, with a schema and a table or a query.`);
  }
  for (const [name, value] of Object.entries(options)) {
    if (value === undefined) continue;
    if (!Object.hasOwn(rules, name)) {
      throw new PipelineError(`${connector}() has no option ${name} here. It takes ${Object.keys(rules).join(', ')}.`);
    }
    const [test, expected] = rules[name];
    if (!test(value)) throw new PipelineError(`The ${name} of ${connector}() must be ${expected}.`);
  }
}
