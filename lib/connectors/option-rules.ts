import type { Rule } from '../formats/options';
import { isSchema } from '../schema/field';

export const TEXT: Rule = [(value): boolean => typeof value === 'string' && value !== '', 'text'];
export const OBJECT: Rule = [
  (value): boolean => typeof value === 'object' && value !== null && !Array.isArray(value),
  'an object',
];
export const SCHEMA: Rule = [isSchema, 'what schema() returns'];
export const COUNT: Rule = [
  (value): boolean => Number.isSafeInteger(value) && (value as number) >= 1,
  'a whole number of at least 1',
];

export function oneOf(...choices: string[]): Rule {
  return [(value): boolean => choices.includes(value as string), `one of ${choices.join(', ')}`];
}
