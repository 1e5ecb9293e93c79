import { Fault } from '../../errors/fault';
import type { SourceOutput } from '../../plan/source';
import type { Wait } from '../../plan/wait';
import { field, isSchema } from '../../schema/field';
import { jsonParser } from '../../schema/from-json';
import { parseJson, parseJsonNumbers } from '../../schema/json-parse';
import type { Schema } from '../../schema/schema';
import type { Validator } from '../../schema/validator';
import { emitValidated } from '../files/validated';

interface LineOptions {
  readonly schema: Schema | Validator | undefined;
  readonly dateFormat: string | undefined;
  readonly bigIntegers: 'bigint' | 'number' | undefined;
}

const PLACE = 'The line';
const MAX_INTEGER_DIGITS = 1000;

/** Makes the function that emits or rejects each line. */
export function lineHandler(options: LineOptions, output: SourceOutput<unknown>): (line: string) => Wait {
  const { schema } = options;
  const { emit } = output;
  const parse = parserFor(options);
  const validator = isSchema(schema) ? undefined : schema;
  return (line) => {
    if (line.charCodeAt(0) !== 123 && line.trim() === '') return undefined;
    let value: unknown;
    try {
      value = parse(line);
    } catch (error) {
      return output.reject(line, explained(error as Error, line));
    }
    return validator ? emitValidated(validator, value, () => line, output) : emit(value);
  };
}

function parserFor({ schema, dateFormat, bigIntegers }: LineOptions): (line: string) => unknown {
  if (isSchema(schema)) return jsonParser(field.row(schema), { dateFormat }, PLACE, 'Field ');
  if (bigIntegers === 'number') return (line) => parseJson(line, PLACE);
  return (line) => parseJsonExactly(line, PLACE);
}

/** An integer past 2^53 becomes a bigint. */
export function parseJsonExactly(text: string, what: string): unknown {
  const value = parseJson(text, what);
  return hasHugeNumber(value) ? parseJsonNumbers(text, (literal) => exactNumber(literal, what)) : value;
}

function hasHugeNumber(value: unknown): boolean {
  if (typeof value === 'number') return Math.abs(value) > Number.MAX_SAFE_INTEGER;
  if (typeof value !== 'object' || value === null) return false;
  if (Array.isArray(value)) {
    for (let index = 0; index < value.length; index++) if (hasHugeNumber(value[index])) return true;
    return false;
  }
  for (const key in value) {
    const item = (value as Record<string, unknown>)[key];
    if (typeof item !== 'string' && hasHugeNumber(item)) return true;
  }
  return false;
}

function exactNumber(literal: string, what: string): number | bigint {
  const number = Number(literal);
  if (Math.abs(number) <= Number.MAX_SAFE_INTEGER) return number;
  if (literal.length <= MAX_INTEGER_DIGITS && /^-?\d+$/.test(literal)) return BigInt(literal);
  if (Number.isFinite(number)) return number;
  throw new Fault(`${what} holds a number that is out of range.`);
}

function explained(error: Error, line: string): Error {
  if (!error.message.startsWith(`${PLACE} is not valid JSON`) || !/^\s*[\]}]|[[{,]\s*$/.test(line)) return error;
  return new Fault(error.message, {
    hint: "Each line must be one whole value. Convert an array with jq -c '.[]', or indented values with jq -c .",
  });
}
