import { Fault } from '../../base/fault';
import type { SourceOutput } from '../../plan/source';
import type { Wait } from '../../plan/wait';
import { field, isSchema } from '../../schema/field';
import { jsonParser } from '../../schema/from-json';
import { parseJson, parseJsonNumbers } from '../../schema/json-parse';
import type { Schema } from '../../schema/schema';
import type { Validator } from '../../schema/validator';
import type { LineChunk, LineHandler } from '../line-format';
import { emitValidated } from '../validated';
import { converter } from './row-converter';
import type { HugeReader } from './scalar-readers';
import { ShapeReader } from './shape-reader';

interface LineOptions {
  readonly schema: Schema | Validator | undefined;
  readonly dateFormat: string | undefined;
  readonly bigIntegers: 'bigint' | 'number' | undefined;
}

const PLACE = 'The line';
const MAX_INTEGER_DIGITS = 1000;

/** Makes the handlers that emit or reject each line. They share what is learnt about the lines' shapes. */
export function lineHandlers(options: LineOptions): (output: SourceOutput<unknown>) => LineHandler {
  const { schema, dateFormat } = options;
  const parse = parserFor(options);
  const validator = isSchema(schema) ? undefined : schema;
  const convert = isSchema(schema) ? converter(field.row(schema), dateFormat) : undefined;
  const shapes = new ShapeReader(hugeReaderFor(options));
  return (output) => {
    const { emit } = output;
    const handle = (line: string): Wait => {
      if (line.charCodeAt(0) !== 123 && line.trim() === '') return undefined;
      let value: unknown;
      try {
        value = parse(line);
      } catch (error) {
        return output.reject(line, explained(error as Error, line));
      }
      shapes.missed(line);
      return validator ? emitValidated(validator, value, () => line, output) : emit(value);
    };
    const validate = (value: unknown, chunk: LineChunk, start: number, end: number): Wait =>
      emitValidated(validator!, value, () => lineOf(chunk, start, end), output);
    const inChunk = (chunk: LineChunk, start: number, end: number): Wait => {
      let value = shapes.read(chunk, start, end);
      if (convert !== undefined && value !== undefined) value = convert(value);
      if (value === undefined) return handle(lineOf(chunk, start, end));
      return validator ? validate(value, chunk, start, end) : emit(value);
    };
    return isSchema(schema) && !convert ? handle : Object.assign(handle, { inChunk });
  };
}

function lineOf({ bytes, text, isAscii }: LineChunk, start: number, end: number): string {
  return isAscii ? text.slice(start, end) : bytes.toString('utf8', start, end);
}

function hugeReaderFor({ schema, bigIntegers }: LineOptions): HugeReader {
  // The fields that need every digit take no such number, and so leave their line to the general path.
  if (isSchema(schema) || bigIntegers === 'number') return Number;
  return (literal) => {
    try {
      return exactNumber(literal, PLACE);
    } catch {
      return undefined;
    }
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
