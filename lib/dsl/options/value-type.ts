import { inspect, types } from 'node:util';
import { UsageError } from '../../base/errors';
import { isSecret, type ValueType } from './details';

const DECIMAL = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;
const BOOLEANS = new Map([
  ['true', true],
  ['1', true],
  ['false', false],
  ['0', false],
]);

/** Returns `value` if it has the type. `subject` starts the error's sentence. */
export function checked(type: ValueType, value: unknown, subject: string): unknown {
  if (!fits(type, value)) throw mismatch(type, value, subject);
  return value;
}

/** The value that a flag's or an environment variable's text stands for. */
export function fromText(type: ValueType, text: string, subject: string): unknown {
  const value = parse(type, text);
  if (value === undefined || !fits(type, value)) throw mismatch(type, text, subject, 'valid JSON');
  return value;
}

/** Stands in for a required option, so that a plan can be explained without it. */
export function placeholder(type: ValueType, name: string): unknown {
  switch (type.kind) {
    case 'string':
    case 'secret':
      return `<${name}>`;
    case 'number':
      return 1;
    case 'boolean':
      return false;
    case 'choice':
      return type.choices[0];
    case 'list':
      return [placeholder(type.item, name)];
    case 'json':
      return {};
    case 'feed':
      return [];
  }
}

function parse(type: ValueType, text: string): unknown {
  switch (type.kind) {
    case 'number':
      return DECIMAL.test(text.trim()) ? Number(text) : undefined;
    case 'boolean':
      return BOOLEANS.get(text.toLowerCase());
    case 'list':
      return text === '' ? [] : text.split(/(?<!\\),/).map((item) => parse(type.item, item.replaceAll('\\,', ',')));
    case 'json':
      try {
        return JSON.parse(text);
      } catch {
        return undefined;
      }
    default:
      return text;
  }
}

function fits(type: ValueType, value: unknown): boolean {
  switch (type.kind) {
    case 'string':
    case 'secret':
      return typeof value === 'string';
    case 'number':
      return typeof value === 'number' && !Number.isNaN(value);
    case 'boolean':
      return typeof value === 'boolean';
    case 'choice':
      return type.choices.includes(value as string);
    case 'list':
      return Array.isArray(value) && Array.from(value).every((item) => fits(type.item, item));
    case 'json':
      return survivesCloning(value);
    case 'feed':
      return typeof value === 'object' && value !== null && (Symbol.iterator in value || Symbol.asyncIterator in value);
  }
}

/** Cloning refuses functions, but quietly turns an instance of a class into a plain object. */
function survivesCloning(value: unknown): boolean {
  try {
    return sameClasses(value, structuredClone(value), new Set());
  } catch {
    return false;
  }
}

function sameClasses(value: unknown, clone: unknown, seen: Set<unknown>): boolean {
  if (typeof value !== 'object' || value === null || seen.has(value)) return true;
  seen.add(value);
  if (className(value) !== className(clone)) return false;
  const cloned = members(clone as object);
  return members(value).every((member, index) => sameClasses(member, cloned[index], seen));
}

function className(value: unknown): string {
  return Object.getPrototypeOf(value)?.constructor?.name ?? 'Object';
}

function members(value: object): unknown[] {
  if (types.isMap(value) || types.isSet(value)) return [...value];
  return ArrayBuffer.isView(value) ? [] : Object.values(value);
}

function mismatch(type: ValueType, value: unknown, subject: string, json = 'plain data'): UsageError {
  const expected = type.kind === 'json' ? json : expectation(type);
  if (isSecret(type)) return new UsageError(`${subject} must be ${expected}.`);
  const shown = inspect(value, { depth: 1, maxArrayLength: 8, maxStringLength: 80, breakLength: Infinity });
  return new UsageError(`${subject} must be ${expected}, but is ${shown}.`);
}

function expectation(type: ValueType): string {
  switch (type.kind) {
    case 'boolean':
      return 'true or false';
    case 'choice':
      return `one of ${type.choices.join(', ')}`;
    case 'list':
      return `a list in which each item is ${expectation(type.item)}`;
    case 'feed':
      return 'an iterable or an async iterable of elements';
    case 'number':
      return 'a number';
    default:
      return 'a string';
  }
}
